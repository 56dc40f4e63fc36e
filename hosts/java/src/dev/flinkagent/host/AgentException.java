package dev.flinkagent.host;

/** Something that the runtime or the host refused. Its message says why. */
final class AgentException extends RuntimeException {
  private static final long serialVersionUID = 1;

  AgentException(String message) {
    super(message);
  }
}
