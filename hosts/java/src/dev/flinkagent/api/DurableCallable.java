package dev.flinkagent.api;

/** Work whose result is journalled, so that a replay does not repeat it. */
public interface DurableCallable<T> {
  /** Tells this call from others of the same input. It must be the same in a replay. */
  String getId();

  /** What a journalled result is read as. */
  Class<T> getResultClass();

  /** Does the work. */
  T call() throws Exception;
}
