package dev.flinkagent.bridge;

import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.runtime.state.KeyedStateBackend;
import org.apache.flink.runtime.state.VoidNamespace;
import org.apache.flink.runtime.state.VoidNamespaceSerializer;

/**
 * Keyed state for items that live on the heap and are written only when a checkpoint needs them.
 * Being keyed, they follow their key in a rescale.
 */
final class SnapshotState {
  private static final int FORMAT = 1;

  private final KeyedStateBackend<String> backend;
  private final ValueStateDescriptor<byte[]> descriptor;
  private Set<String> written = new HashSet<>();

  SnapshotState(KeyedStateBackend<String> backend, String name) {
    this.backend = backend;
    descriptor = new ValueStateDescriptor<>(name, AgentJob.BYTES);
  }

  /** Calls {@code readItem} for each stored item, a key's in the order saved. */
  void restore(Consumer<ByteBuffer> readItem) throws Exception {
    backend.applyToAllKeys(
        VoidNamespace.INSTANCE,
        VoidNamespaceSerializer.INSTANCE,
        descriptor,
        (key, state) -> {
          written.add(key);
          String what = "The state \"" + descriptor.getName() + "\"";
          ByteBuffer items = Bytes.versioned(state.value(), FORMAT, what);
          while (items.hasRemaining()) {
            readItem.accept(items);
          }
        });
  }

  <T> void save(Collection<T> items, Function<T, String> keyOf, BiConsumer<T, Bytes> writeItem)
      throws Exception {
    Map<String, Bytes> byKey = new HashMap<>();
    for (T item : items) {
      writeItem.accept(
          item, byKey.computeIfAbsent(keyOf.apply(item), key -> new Bytes(512).putByte(FORMAT)));
    }
    written.addAll(byKey.keySet());
    for (String key : written) {
      backend.setCurrentKey(key);
      ValueState<byte[]> state =
          backend.getPartitionedState(
              VoidNamespace.INSTANCE, VoidNamespaceSerializer.INSTANCE, descriptor);
      state.update(byKey.containsKey(key) ? byKey.get(key).toArray() : null);
    }
    written = new HashSet<>(byKey.keySet());
  }
}
