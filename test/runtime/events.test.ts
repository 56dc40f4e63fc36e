import { expect, test, vi } from "vitest";
import { ChatResponseEvent, Event, InputEvent, OutputEvent } from "../../src/api/index.ts";
import { loadAgent, outputOf } from "../support/agent.ts";

const on = (name: string, ...triggers: string[]) => ({ name, on: triggers });
const forward = (event: any, ctx: any) => ctx.sendEvent({ type: "next", attributes: event.input });

test("every listener gets an event, in order, and none sees another's changes to it", async () => {
  const listener = (name: string) => (event: Event, ctx: any) => {
    event.getAttr("seen").push(name);
    ctx.sendEvent(new OutputEvent([event.attributes.seen, event.id, event.upstreamActionName]));
  };
  const start = (_: Event, { sendEvent }: any) => {
    const seen: string[] = [];
    sendEvent({ type: "next", id: "e1", attributes: { seen } });
    seen.push("sender");
  };
  const agent = await loadAgent(
    { actions: [on("start", "input"), on("a", "next"), on("b", "next")] },
    { code: { start, a: listener("a"), b: listener("b") } },
  );
  expect(await agent.outputs()).toEqual([
    [["a"], "e1", "start"],
    [["b"], "e1", "start"],
  ]);
});

test("a typed event of the user's arrives as JSON, and its fromEvent rebuilds it", async () => {
  class Due extends Event {
    static EVENT_TYPE = "due";
    constructor(at: Date) {
      super(Due.EVENT_TYPE);
      this.setAttr("at", at);
    }
    static fromEvent(event: Event) {
      return new Due(new Date(event.getAttr("at")));
    }
  }
  let inputId: string;
  const code = {
    start(event: Event, ctx: any) {
      inputId = event.id;
      ctx.sendEvent(new Due(new Date(InputEvent.fromEvent(event).input)));
    },
    due: (event: Event, ctx: any) =>
      ctx.sendEvent(
        new OutputEvent([
          typeof event.attributes.at,
          Due.fromEvent(event).getAttr("at").getTime(),
          event.upstreamEventId === inputId,
        ]),
      ),
  };
  const agent = await loadAgent({ actions: [on("start", "input"), on("due", "due")] }, { code });
  expect(await agent.outputs(5)).toEqual([["string", 5, true]]);
});

test.each([
  [
    (_: any, ctx: any) => ctx.sendEvent({ type: "x", attributes: { order: { tags: new Set() } } }),
    "attributes.order.tags cannot be written as JSON",
  ],
  [(_: any, ctx: any) => ctx.sendEvent("x"), "sendEvent needs an Event"],
  [
    (event: any) => ChatResponseEvent.fromEvent(event),
    "Expected an event of type _chat_response_event, not _input_event",
  ],
  [(_: any, ctx: any) => ctx.getResource("nope"), "no resource named nope. It has: none"],
  [() => Promise.reject({ code: 7 }), '{"code":7}'],
])("a mistake in an action fails the run with its cause (%#)", async (start, message) => {
  expect(await (await loadAgent({}, { code: { start } })).cause()).toContain(message);
});

test("a condition picks events by their attributes, and an action runs once however many triggers match", async () => {
  const agent = await loadAgent(
    {
      actions: [
        on("start", "input"),
        { name: "big", trigger_conditions: ["type == 'next' && amount > 100", "type == 'next' && vip"] },
      ],
    },
    {
      code: {
        start: forward,
        big: (event: Event, ctx: any) => ctx.sendEvent(new OutputEvent(event.attributes.amount)),
      },
    },
  );
  expect(await agent.outputs({ amount: 500, vip: true })).toEqual([500]);
  expect(await agent.outputs({ amount: 5 })).toEqual([]);
});

test("a strict schema is enforced, and an advisory one is not", async () => {
  const attributes = { id: { type: "integer", required: true }, price: { type: "number" } };
  const load = (strict: boolean) =>
    loadAgent({ events: [{ name: "next", strict, attributes }] }, { code: { start: forward } });
  const agent = await load(true);
  expect(await agent.outputs({ id: 2n ** 60n, price: 3 })).toEqual([]);
  expect(await agent.cause({ price: "3", extra: 1 })).toContain(
    "extra is not declared; id is required; price has type string, not number",
  );
  expect(await (await load(false)).outputs({ price: "3" })).toEqual([]);
});

test("an event sent after the run has ended is reported", async () => {
  const start = (_: Event, ctx: any) => void setImmediate(() => ctx.sendEvent(new OutputEvent("late")));
  const agent = await loadAgent({}, { code: { start } });
  expect(await agent.outputs()).toEqual([]);
  await vi.waitFor(() => expect(agent.metric("late_events")).toBe(1));
  expect(agent.logs).toMatchObject([
    { level: "error", key: "k", message: expect.stringContaining("Action start sent the event _output_event after") },
  ]);
});

test.each([
  ["standard", /^x{2000}… \(1000 more characters\)$/],
  ["VERBOSE", /^x{3000}$/],
])("the event log at %s has each event with its lineage", async (level, shown) => {
  const agent = await loadAgent({}, { code: outputOf((input) => input), config: { "agent.event-log.level": level } });
  await agent.outputs("x".repeat(3000));
  const [input, output] = agent.logs;
  expect(input).toMatchObject({ eventType: "_input_event", logLevel: level.toUpperCase() });
  expect(output).toMatchObject({
    upstreamEventId: input.eventId,
    upstreamActionName: "start",
    eventAttributes: { output: expect.stringMatching(shown) },
  });
});

test("an action has its config, the agent's options and metrics", async () => {
  const code = outputOf((_, ctx) => {
    ctx.metrics.counter("seen").inc(2);
    ctx.metrics.gauge("level").set(7);
    return [ctx.key, ctx.actionConfig.limits, Object.isFrozen(ctx.actionConfig.limits), ctx.config["agent.region"]];
  });
  const agent = await loadAgent(
    { actions: [{ ...on("start", "input"), config: { limits: [1] } }] },
    { code, config: { "agent.region": "eu" } },
  );
  expect(await agent.outputs()).toEqual([["k", [1], true, "eu"]]);
  expect([agent.metric("seen"), agent.metric("level"), agent.metric("action_seconds_count", "start")]).toEqual([
    2, 7, 1,
  ]);
  expect(agent.logs).toEqual([]);
});

test("events have distinct UUIDs", () => {
  const ids = Array.from({ length: 1000 }, () => new Event("a").id);
  expect(new Set(ids.filter((id) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(id))).size).toBe(1000);
});
