package dev.flinkagent.api;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** One turn of a conversation. */
public final class ChatMessage {
  private final Map<String, Object> fields = new LinkedHashMap<>();

  /** A message of text alone. */
  public ChatMessage(MessageRole role, String content) {
    fields.put("role", role.name().toLowerCase(Locale.ROOT));
    fields.put("content", content);
    fields.put("tool_calls", List.of());
    fields.put("extra_args", new LinkedHashMap<>());
  }

  static ChatMessage fromJson(Object json) {
    var message = new ChatMessage(MessageRole.USER, "");
    message.fields.putAll(Values.fields(json));
    return message;
  }

  Map<String, Object> toJson() {
    return fields;
  }

  public MessageRole getRole() {
    return MessageRole.valueOf(fields.get("role").toString().toUpperCase(Locale.ROOT));
  }

  public String getContent() {
    return (String) fields.get("content");
  }

  public List<Map<String, Object>> getToolCalls() {
    return ((List<?>) fields.get("tool_calls")).stream().map(Values::fields).toList();
  }

  public Map<String, Object> getExtraArgs() {
    return Values.fields(fields.get("extra_args"));
  }
}
