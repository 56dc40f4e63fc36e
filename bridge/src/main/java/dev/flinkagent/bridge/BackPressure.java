package dev.flinkagent.bridge;

import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.apache.flink.api.common.operators.MailboxExecutor;

/**
 * Stops the task from taking input while too much is unfinished.
 *
 * <p>Waiting inside processElement would hold up checkpoints until a model answers. This waits in a
 * mail of its own, between two records, and runs all other mail meanwhile: results, timers, and the
 * barriers of unaligned checkpoints.
 */
final class BackPressure {
  private static final long MAX_PENDING_BYTES = 32L * 1024 * 1024;

  private final MailboxExecutor mailbox;
  private final PendingInputs pending;
  private final int maxInFlight;
  private final long overdueNanos;
  private final BooleanSupplier taskRuns;
  private long lastCheckpoint = System.nanoTime();
  private boolean holding;

  BackPressure(
      MailboxExecutor mailbox,
      PendingInputs pending,
      AgentOperator.Settings settings,
      BooleanSupplier taskRuns) {
    this.mailbox = mailbox;
    this.pending = pending;
    this.taskRuns = taskRuns;
    maxInFlight = settings.maxInFlight();
    long interval = settings.checkpointMillis();
    overdueNanos = interval > 0 ? TimeUnit.MILLISECONDS.toNanos(interval + 2000) : Long.MAX_VALUE;
  }

  void afterInput() {
    if (!holding && isFull()) {
      holding = true;
      mailbox.execute(this::hold, "agent back pressure");
    }
  }

  /** The worker's heartbeat is mail too, so this looks again at least once a second. */
  private void hold() throws InterruptedException {
    while (isFull()) {
      mailbox.yield();
    }
    holding = false;
  }

  /** Waits for every unfinished input. */
  void drain() throws InterruptedException {
    while (pending.size() > 0) {
      mailbox.yield();
    }
  }

  void checkpointTaken() {
    lastCheckpoint = System.nanoTime();
  }

  /**
   * The count gives way twice, each time for no more than the network buffers hold. A restored task
   * runs only once it has read the records that were in them. And a savepoint's barrier cannot
   * overtake them, which shows here as a checkpoint that is overdue.
   */
  private boolean isFull() {
    if (pending.bytes() >= MAX_PENDING_BYTES) {
      return true;
    }
    return pending.size() >= maxInFlight
        && taskRuns.getAsBoolean()
        && System.nanoTime() - lastCheckpoint < overdueNanos;
  }
}
