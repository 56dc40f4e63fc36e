package dev.flinkagent.bridge;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.LongConsumer;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.OperatorStateStore;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.runtime.taskexecutor.GlobalAggregateManager;
import org.apache.flink.util.concurrent.ExecutorThreadFactory;
import org.slf4j.LoggerFactory;

/**
 * The tokens that each worker of the agent, living or dead, has spent. Subtasks share the figures
 * through the JobManager and keep them in checkpoints. A worker's figure only grows, so two copies
 * merge by taking the larger, and neither a rescale nor a restart counts anything twice.
 */
final class TokenLedger implements AutoCloseable {
  /** By "end of the period/worker". */
  private final HashMap<String, Long> spent = new HashMap<>();

  private final ListState<String> state;
  private final GlobalAggregateManager jobManager;
  private final ExecutorService thread =
      Executors.newSingleThreadExecutor(new ExecutorThreadFactory("agent-tokens"));
  private final AtomicBoolean queued = new AtomicBoolean();
  private final String subtask = UUID.randomUUID().toString();

  TokenLedger(OperatorStateStore store, GlobalAggregateManager jobManager) throws Exception {
    this.jobManager = jobManager;
    state = store.getListState(new ListStateDescriptor<>("tokens-spent", Types.STRING));
    for (String line : state.get()) {
      String[] parts = line.split("=");
      spent.merge(parts[0], Long.parseLong(parts[1]), Math::max);
    }
  }

  /** Notes a worker's figure, and soon gives {@code onOthers} that of all the rest. */
  void report(int worker, Reply.Spent figure, LongConsumer onOthers) {
    String period = figure.endsAt() + "/";
    String own = period + subtask + "." + worker;
    merge(Map.of(own, figure.tokens()));
    if (queued.compareAndSet(false, true)) {
      thread.execute(
          () -> {
            queued.set(false);
            if (exchange()) {
              onOthers.accept(sum(period, own));
            }
          });
    }
  }

  private boolean exchange() {
    try {
      merge(jobManager.updateGlobalAggregate("tokens-spent", merge(Map.of()), new Merge()));
      return true;
    } catch (IOException e) {
      LoggerFactory.getLogger(TokenLedger.class).warn("Cannot share token counts just now.", e);
      return false;
    }
  }

  private synchronized HashMap<String, Long> merge(Map<String, Long> more) {
    return new HashMap<>(mergeInto(spent, more));
  }

  private synchronized long sum(String period, String except) {
    return spent.entrySet().stream()
        .filter(entry -> entry.getKey().startsWith(period) && !entry.getKey().equals(except))
        .mapToLong(Map.Entry::getValue)
        .sum();
  }

  void snapshot() throws Exception {
    List<String> lines = merge(Map.of()).entrySet().stream().map(Object::toString).toList();
    state.update(lines);
  }

  private static HashMap<String, Long> mergeInto(
      HashMap<String, Long> into, Map<String, Long> more) {
    more.forEach((id, tokens) -> into.merge(id, tokens, Math::max));
    long now = System.currentTimeMillis();
    into.values().removeIf(tokens -> tokens == 0);
    into.keySet().removeIf(id -> Long.parseLong(id.split("/")[0]) < now);
    return into;
  }

  @Override
  public void close() {
    thread.shutdownNow();
  }

  /** Runs in the JobManager. */
  private static final class Merge
      implements AggregateFunction<
          HashMap<String, Long>, HashMap<String, Long>, HashMap<String, Long>> {
    private static final long serialVersionUID = 1L;

    @Override
    public HashMap<String, Long> createAccumulator() {
      return new HashMap<>();
    }

    @Override
    public HashMap<String, Long> add(HashMap<String, Long> more, HashMap<String, Long> all) {
      return mergeInto(all, more);
    }

    @Override
    public HashMap<String, Long> getResult(HashMap<String, Long> all) {
      return new HashMap<>(all);
    }

    @Override
    public HashMap<String, Long> merge(HashMap<String, Long> one, HashMap<String, Long> other) {
      return mergeInto(one, other);
    }
  }
}
