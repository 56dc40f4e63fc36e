import {
  ChatMessage,
  ChatRequestEvent,
  ChatResponseEvent,
  type Context,
  type Event,
  InputEvent,
  OutputEvent,
  tool,
} from "flink-agent-operator";
import { z } from "zod";

const Question = z.object({ customer: z.string(), text: z.string() });

const ORDERS = new Map([
  ["A-100", "shipped on Monday"],
  ["A-200", "waiting for stock"],
]);

export const orderStatus = tool({
  description: "Look up where an order is.",
  parameters: z.object({ order: z.string().describe("The order's number, such as A-100") }),
  execute: ({ order }) => ORDERS.get(order) ?? "no such order",
});

export function onQuestion(event: Event, ctx: Context): void {
  const { text } = Question.parse(InputEvent.fromEvent(event).input);
  // Short-term memory belongs to the key, which is the customer.
  ctx.shortTermMemory.set("asked", (ctx.shortTermMemory.get<number>("asked") ?? 0) + 1);
  ctx.sendEvent(new ChatRequestEvent({ model: "assistant", messages: [ChatMessage.user(text)] }));
}

export function onAnswer(event: Event, ctx: Context): void {
  const answer = ChatResponseEvent.fromEvent(event).response.content;
  ctx.sendEvent(new OutputEvent({ customer: ctx.key, asked: ctx.shortTermMemory.get("asked"), answer }));
}
