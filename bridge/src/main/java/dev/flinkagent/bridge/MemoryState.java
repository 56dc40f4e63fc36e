package dev.flinkagent.bridge;

import java.io.IOException;
import org.apache.flink.api.common.state.KeyedStateStore;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.runtime.state.VoidNamespace;
import org.apache.flink.streaming.api.operators.InternalTimerService;

/** The current key's short-term memory: bytes that only the worker reads, and when they expire. */
final class MemoryState {
  private static final byte[] NONE = new byte[0];

  private final ValueState<byte[]> memory;
  private final ValueState<Long> expiry;
  private final InternalTimerService<VoidNamespace> timers;

  MemoryState(KeyedStateStore store, InternalTimerService<VoidNamespace> timers) {
    memory = store.getState(new ValueStateDescriptor<>("memory", AgentJob.BYTES));
    expiry = store.getState(new ValueStateDescriptor<>("memory-expiry", Types.LONG));
    this.timers = timers;
  }

  byte[] read() throws IOException {
    byte[] stored = memory.value();
    return stored == null ? NONE : stored;
  }

  /**
   * Expiry uses a timer, not Flink's state TTL: switching that on changes the serializer, and older
   * savepoints would no longer restore.
   */
  void write(byte[] text, long expiresAt) throws IOException {
    memory.update(text.length == 0 ? null : text);
    if (expiresAt == 0) {
      expiry.clear();
      return;
    }
    if (expiry.value() == null) {
      timers.registerProcessingTimeTimer(VoidNamespace.INSTANCE, expiresAt);
    }
    expiry.update(expiresAt);
  }

  /** A key has one timer, which moves on when the memory was renewed meanwhile. */
  void onTimer(long now) throws IOException {
    Long expiresAt = expiry.value();
    if (expiresAt != null && expiresAt > now) {
      timers.registerProcessingTimeTimer(VoidNamespace.INSTANCE, expiresAt);
    } else if (expiresAt != null) {
      memory.clear();
      expiry.clear();
    }
  }
}
