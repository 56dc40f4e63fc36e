package dev.flinkagent.api;

/** Who wrote a chat message. */
public enum MessageRole {
  SYSTEM,
  USER,
  ASSISTANT,
  TOOL
}
