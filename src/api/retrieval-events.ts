import { Event, viewAs } from "./event.ts";
import { EventType } from "./event-type.ts";
import type { Document } from "./resources.ts";

const DEFAULT_RESULTS = 3;

export class ContextRetrievalRequestEvent extends Event {
  static readonly EVENT_TYPE = EventType.ContextRetrievalRequest;

  constructor(init: { query: string; vectorStore: string; maxResults?: number }) {
    const { query, vectorStore, maxResults = DEFAULT_RESULTS } = init;
    super(EventType.ContextRetrievalRequest, { query, vector_store: vectorStore, max_results: maxResults });
  }

  static fromEvent(event: Event): ContextRetrievalRequestEvent {
    return viewAs(ContextRetrievalRequestEvent, event);
  }

  get query(): string {
    return this.attributes.query;
  }

  get vectorStore(): string {
    return this.attributes.vector_store;
  }

  get maxResults(): number {
    return this.attributes.max_results ?? DEFAULT_RESULTS;
  }
}

export class ContextRetrievalResponseEvent extends Event {
  static readonly EVENT_TYPE = EventType.ContextRetrievalResponse;

  constructor({ requestId, query, documents }: { requestId: string; query: string; documents: Document[] }) {
    super(EventType.ContextRetrievalResponse, { request_id: requestId, query, documents });
  }

  static fromEvent(event: Event): ContextRetrievalResponseEvent {
    return viewAs(ContextRetrievalResponseEvent, event);
  }

  get requestId(): string {
    return this.attributes.request_id;
  }

  get query(): string {
    return this.attributes.query;
  }

  /** Nearest first. */
  get documents(): Document[] {
    return this.attributes.documents;
  }
}
