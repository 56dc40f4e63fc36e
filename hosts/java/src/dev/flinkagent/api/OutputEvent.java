package dev.flinkagent.api;

import java.util.Collections;

/** A result of the agent. */
public final class OutputEvent extends Event {
  public static final String EVENT_TYPE = "_output_event";

  /** A new event that holds the value. */
  public OutputEvent(Object output) {
    super(EVENT_TYPE, Collections.singletonMap("output", output));
  }

  private OutputEvent(Event event, String type) {
    super(event, type);
  }

  /** The same event, id and all, seen as this class. */
  public static OutputEvent fromEvent(Event event) {
    return new OutputEvent(event, EVENT_TYPE);
  }

  public Object getOutput() {
    return getAttr("output");
  }
}
