/** The built-in event types, spelt as Flink Agents spells them. A document's alias `x` means `_x_event`. */
export const EventType = {
  Input: "_input_event",
  Output: "_output_event",
  ChatRequest: "_chat_request_event",
  ChatResponse: "_chat_response_event",
  ToolRequest: "_tool_request_event",
  ToolResponse: "_tool_response_event",
  ContextRetrievalRequest: "_context_retrieval_request_event",
  ContextRetrievalResponse: "_context_retrieval_response_event",
} as const;
