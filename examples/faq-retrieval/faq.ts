import {
  ChatRequestEvent,
  ChatResponseEvent,
  type Context,
  ContextRetrievalRequestEvent,
  ContextRetrievalResponseEvent,
  type Event,
  InputEvent,
  OutputEvent,
} from "flink-agent-operator";

export function search(event: Event, ctx: Context): void {
  const { question } = InputEvent.fromEvent<{ question: string }>(event).input;
  ctx.sendEvent(new ContextRetrievalRequestEvent({ query: question, vectorStore: "sections", maxResults: 2 }));
}

export function ask(event: Event, ctx: Context): void {
  const { query, documents } = ContextRetrievalResponseEvent.fromEvent(event);
  ctx.sensoryMemory.set(
    "sources",
    documents.map(({ id }) => id),
  );
  const notes = documents.map(({ content }) => content).join("\n\n");
  ctx.sendEvent(new ChatRequestEvent({ model: "writer", promptArgs: { notes, question: query } }));
}

export function reply(event: Event, ctx: Context): void {
  const answer = ChatResponseEvent.fromEvent(event).response.content;
  ctx.sendEvent(new OutputEvent({ id: ctx.key, answer, sources: ctx.sensoryMemory.get("sources") }));
}
