export type { Action, Context, Logger, Memory, Metrics } from "./context.ts";
export { Event, InputEvent, OutputEvent } from "./event.ts";
export { EventType } from "./event-type.ts";
export { type Json, type JsonObject, parseJson, stringifyJson } from "./json.ts";
