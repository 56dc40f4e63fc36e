package dev.flinkagent.api;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.UUID;

/** What actions send and receive. Its type routes it, and its attributes travel as JSON. */
public class Event {
  private final UUID id;
  private final String type;
  private final Map<String, Object> attributes;

  /** An event with no attributes yet. */
  public Event(String type) {
    this(type, Map.of());
  }

  /** An event with a new id. */
  public Event(String type, Map<String, ?> attributes) {
    this(UUID.randomUUID(), type, attributes);
  }

  /** An event with the given id, for a typed view of another. */
  public Event(UUID id, String type, Map<String, ?> attributes) {
    this.id = id;
    this.type = type;
    this.attributes = new LinkedHashMap<>(attributes);
  }

  Event(Event event, String expectedType) {
    this(event.id, event.type, event.attributes);
    if (!type.equals(expectedType)) {
      throw new IllegalArgumentException(
          "Expected an event of type " + expectedType + ", not " + type + ".");
    }
  }

  public final UUID getId() {
    return id;
  }

  public final String getType() {
    return type;
  }

  public final Map<String, Object> getAttributes() {
    return attributes;
  }

  /** A map, a list, a string, a number, a boolean or null. */
  public final Object getAttr(String name) {
    return attributes.get(name);
  }

  /** The attribute as a record, a plain object or another type that JSON can fill. */
  public final <T> T getAttr(String name, Class<T> type) {
    return Values.as(attributes.get(name), type);
  }

  /** Adds or replaces an attribute. */
  public final void setAttr(String name, Object value) {
    attributes.put(name, value);
  }
}
