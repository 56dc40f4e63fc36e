package dev.flinkagent.api;

import java.util.Collections;

/** A record from the stream. */
public final class InputEvent extends Event {
  public static final String EVENT_TYPE = "_input_event";

  /** A new event that holds the value. */
  public InputEvent(Object input) {
    super(EVENT_TYPE, Collections.singletonMap("input", input));
  }

  private InputEvent(Event event, String type) {
    super(event, type);
  }

  /** The same event, id and all, seen as this class. */
  public static InputEvent fromEvent(Event event) {
    return new InputEvent(event, EVENT_TYPE);
  }

  public Object getInput() {
    return getAttr("input");
  }
}
