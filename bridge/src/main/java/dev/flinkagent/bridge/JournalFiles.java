package dev.flinkagent.bridge;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.UUID;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32;
import org.apache.flink.core.fs.FSDataOutputStream;
import org.apache.flink.core.fs.FileStatus;
import org.apache.flink.core.fs.FileSystem;
import org.apache.flink.core.fs.Path;
import org.apache.flink.util.concurrent.ExecutorThreadFactory;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finished calls on the state storage, for the time between two checkpoints.
 *
 * <p>Each group of calls is a file of its own, since an object store shows a file only once it is
 * closed. A file's name starts with the last checkpoint taken before its calls, so any later
 * completed checkpoint holds all that the file does.
 */
final class JournalFiles implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(JournalFiles.class);
  private static final Pattern NAME = Pattern.compile("(\\d+)-(\\w+)-(\\w+)-(\\d+)\\.v1");

  /** The least time between the starts of two files. A call after a lull does not wait. */
  private static final long GROUP_NANOS = TimeUnit.MILLISECONDS.toNanos(10);

  private record Segment(Path path, long checkpoint, String job, String writer, long sequence) {}

  private final Path folder;
  private final FileSystem files;
  private final String job;
  private final String writer = UUID.randomUUID().toString().replace("-", "");
  private final Consumer<Exception> onFailure;
  private final ScheduledExecutorService thread =
      Executors.newSingleThreadScheduledExecutor(new ExecutorThreadFactory("agent-journal"));
  private final Bytes group = new Bytes(4096);
  private final List<Runnable> waiting = new ArrayList<>();
  private long checkpoint;
  private long sequence;
  private long nextGroupAt = System.nanoTime();

  JournalFiles(String folder, String job, Consumer<Exception> onFailure) throws IOException {
    this.folder = new Path(folder);
    files = this.folder.getFileSystem();
    this.job = job;
    this.onFailure = onFailure;
  }

  /** Reads the calls made since the restored checkpoint, and returns how many files are damaged. */
  int recover(OptionalLong restored, Consumer<Call> onCall) throws IOException {
    checkpoint = restored.orElse(0);
    List<Segment> segments = list();
    Map<String, Long> last = new HashMap<>();
    segments.forEach(segment -> last.merge(segment.writer, segment.sequence, Math::max));
    int damaged = 0;
    for (Segment segment : segments) {
      // A new job with no state to restore is a fresh start, not a replay.
      boolean ours = restored.isPresent() || segment.job.equals(job);
      boolean mayBeTorn = segment.sequence == last.get(segment.writer);
      if (ours && segment.checkpoint >= checkpoint && !read(segment.path, mayBeTorn, onCall)) {
        LOG.error("The journal file {} is damaged. Its lost calls are made again.", segment.path);
        damaged++;
      }
    }
    return damaged;
  }

  private boolean read(Path path, boolean mayBeTorn, Consumer<Call> onCall) throws IOException {
    ByteBuffer from;
    try (InputStream in = files.open(path)) {
      from = ByteBuffer.wrap(in.readAllBytes());
    }
    do {
      if (from.remaining() < 8 || from.getInt(from.position() + 4) > from.remaining() - 8) {
        return mayBeTorn;
      }
      int checksum = from.getInt();
      byte[] body = Bytes.field(from);
      if (body == null || body.length == 0 || checksum != checksum(body)) {
        return false;
      }
      onCall.accept(Call.read(ByteBuffer.wrap(body)));
    } while (from.hasRemaining());
    return true;
  }

  /** {@code onStored} runs on the journal's thread, in the order of appending. */
  synchronized void append(Call call, Runnable onStored) {
    Bytes body = new Bytes(call.entry().length + 128);
    call.write(body);
    byte[] bytes = body.toArray();
    group.putInt(checksum(bytes)).putField(bytes);
    waiting.add(onStored);
    if (waiting.size() == 1) {
      thread.schedule(this::commitGroup, nextGroupAt - System.nanoTime(), TimeUnit.NANOSECONDS);
    }
  }

  synchronized void checkpointTaken(long id) {
    checkpoint = id;
  }

  private void commitGroup() {
    byte[] bytes;
    List<Runnable> stored;
    String name;
    synchronized (this) {
      bytes = group.toArray();
      stored = List.copyOf(waiting);
      name = checkpoint + "-" + job + "-" + writer + "-" + sequence++ + ".v1";
      nextGroupAt = System.nanoTime() + GROUP_NANOS;
      group.clear();
      waiting.clear();
    }
    try (FSDataOutputStream out =
        files.create(new Path(folder, name), FileSystem.WriteMode.NO_OVERWRITE)) {
      out.write(bytes);
      out.sync();
    } catch (IOException | RuntimeException e) {
      onFailure.accept(new IOException("Cannot write the journal in " + folder, e));
      return;
    }
    stored.forEach(Runnable::run);
  }

  /** Removes, from every subtask and earlier attempt, what a completed checkpoint holds. */
  void prune(long completed) {
    thread.execute(
        () -> {
          try {
            for (Segment segment : list()) {
              if (segment.checkpoint < completed || !segment.job.equals(job)) {
                files.delete(segment.path, false);
              }
            }
          } catch (IOException e) {
            LOG.warn("Cannot prune the journal in {}; the next checkpoint tries again.", folder, e);
          }
        });
  }

  private List<Segment> list() throws IOException {
    FileStatus[] found;
    try {
      found = files.listStatus(folder);
    } catch (FileNotFoundException none) {
      found = null;
    }
    List<Segment> segments = new ArrayList<>();
    for (FileStatus file : found == null ? new FileStatus[0] : found) {
      Matcher name = NAME.matcher(file.getPath().getName());
      if (name.matches()) {
        long taken = Long.parseLong(name.group(1));
        long number = Long.parseLong(name.group(4));
        segments.add(new Segment(file.getPath(), taken, name.group(2), name.group(3), number));
      }
    }
    return segments;
  }

  private static int checksum(byte[] bytes) {
    CRC32 crc = new CRC32();
    crc.update(bytes);
    return (int) crc.getValue();
  }

  /** A failing task still writes the calls that it has been paid for. */
  @Override
  public void close() {
    thread.shutdown();
    try {
      thread.awaitTermination(2, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
