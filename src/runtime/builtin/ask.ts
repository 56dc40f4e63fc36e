import type { z } from "zod";
import { ChatRequestEvent, ChatResponseEvent } from "../../api/chat-events.ts";
import { ChatMessage, type ChatMessageInit } from "../../api/chat-message.ts";
import { within } from "../../api/errors.ts";
import { type Event, OutputEvent } from "../../api/event.ts";
import { EventType } from "../../api/event-type.ts";
import { isJsonObject, type Json, type JsonObject, textOf } from "../../api/json.ts";
import { Prompt } from "../../api/prompt.ts";
import { askConfigSchema } from "../../document/options.ts";
import { readOptions } from "../../integrations/options.ts";
import type { ActionContext } from "../context.ts";
import { compileSchema } from "../json-schema.ts";
import type { LoadedAction } from "../loaded-agent.ts";
import type { Resources } from "../resources/resources.ts";

type Config = z.output<typeof askConfigSchema>;

/** The action that needs no code: asks a model about each event, and emits the answer. */
export async function askAction(
  name: string,
  given: JsonObject,
  resources: Resources,
): Promise<LoadedAction["perform"]> {
  const config = await within("config", () => readOptions(askConfigSchema, given));
  const { model, output_schema: outputSchema, history: turns } = config;
  const { prompt } = resources.chatModel(model).setup;
  if (config.vector_store) resources.require(config.vector_store, "vector_store");
  if (outputSchema) await within("config.output_schema", () => compileSchema(outputSchema as JsonObject));
  const uses = (args: JsonObject): boolean => prompt instanceof Prompt && prompt.uses(args);
  // A stored name. It is one top-level field, so that each action's history expires by itself.
  const historyField = `history:${name.replaceAll(".", "%2E")}`;
  const history = (ctx: ActionContext): ChatMessageInit[] =>
    turns ? (ctx.shortTermMemory.get(historyField) ?? []).slice(-2 * turns) : [];

  async function ask(event: Event, ctx: ActionContext): Promise<void> {
    const subject = subjectOf(event);
    const fields = { input: subject, ...(isJsonObject(subject) && subject) };
    const context = config.vector_store === undefined ? undefined : await contextFor(subject, config, ctx);
    // Whatever the prompt has no place for follows it, so that the model always sees it.
    const unplaced = [
      context !== undefined && !uses({ context }) && `Context:\n${context}`,
      !uses(fields) && textOf(subject),
    ].filter(Boolean);
    const request = new ChatRequestEvent({
      model,
      messages: unplaced.length ? [ChatMessage.user(unplaced.join("\n\n"))] : [],
      promptArgs: { key: ctx.key, ...fields, ...(context !== undefined && { context }) },
      history: history(ctx),
      outputSchema,
    });
    ctx.awaited<Json>().set(request.id, subject);
    ctx.sendEvent(request);
  }

  function answer(event: Event, ctx: ActionContext): void {
    const { requestId, response, structuredOutput } = ChatResponseEvent.fromEvent(event);
    const subject = ctx.awaited<Json>().get(requestId);
    if (subject === undefined) return;
    const latest = [
      { role: "user", content: textOf(subject) },
      { role: "assistant", content: response.content },
    ];
    if (turns) ctx.shortTermMemory.set(historyField, [...history(ctx), ...latest].slice(-2 * turns));
    emit(outputSchema ? structuredOutput : response.content, subject, config, ctx);
  }

  // It never asks about a chat response, or it would ask about its own answers for ever.
  return (event, ctx) => (event.type === EventType.ChatResponse ? answer(event, ctx) : ask(event, ctx));
}

function subjectOf({ type, attributes }: Event): Json {
  return type === EventType.Input ? attributes.input : attributes;
}

/** Searches by the input's values alone, since its field names and the ids that it keeps would only blur the match. */
async function contextFor(
  subject: Json,
  { vector_store = "", max_results, keep }: Config,
  ctx: ActionContext,
): Promise<string> {
  const words = isJsonObject(subject) ? Object.entries(subject).filter(([field]) => !keep.includes(field)) : [];
  const queryText = words.map(([, value]) => textOf(value)).join("\n") || textOf(subject);
  const documents = await ctx.getResource(vector_store, "vector_store").query({ queryText, limit: max_results });
  return documents.map(({ content }) => content).join("\n\n---\n\n");
}

function emit(answer: Json, subject: Json, { keep, emit: type }: Config, ctx: ActionContext): void {
  const field = (name: string): Json =>
    isJsonObject(subject) && Object.hasOwn(subject, name) ? (subject[name] as Json) : null;
  const kept = Object.fromEntries(keep.map((name) => [name, field(name)]));
  // Kept fields come first, and a model cannot replace them.
  const merged = { ...kept, ...(isJsonObject(answer) ? answer : { answer }), ...kept };
  ctx.sendEvent(type ? { type, attributes: merged } : new OutputEvent(keep.length ? merged : answer));
}
