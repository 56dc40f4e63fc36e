package dev.flinkagent.bridge;

import java.io.IOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.Paths;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.PriorityQueue;
import org.apache.flink.api.common.serialization.Encoder;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.FileSourceSplit;
import org.apache.flink.connector.file.src.assigners.FileSplitAssigner;
import org.apache.flink.core.fs.Path;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.apache.flink.streaming.api.functions.sink.filesystem.BucketAssigner;
import org.apache.flink.streaming.api.functions.sink.filesystem.OutputFileConfig;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.SimpleVersionedStringSerializer;
import org.apache.flink.streaming.api.functions.sink.filesystem.rollingpolicies.OnCheckpointRollingPolicy;

/** Files in and out, through Flink's file connector. */
final class FileConnector {
  private static final Duration WATCH_INTERVAL = Duration.ofSeconds(1);

  private FileConnector() {}

  static FileSource<byte[]> source(String path, boolean watch, KeyReader keys) {
    FileSource.FileSourceBuilder<byte[]> builder =
        FileSource.forBulkFileFormat(new RecordFormat(keys), new Path(path))
            .setSplitAssigner(InPathOrder::new);
    return (watch ? builder.monitorContinuously(WATCH_INTERVAL) : builder).build();
  }

  /** Files appear whole at each checkpoint, and hold each result exactly once. */
  static FileSink<byte[]> sink(String path) {
    URI folder = new Path(path).toUri();
    Path root = new Path(folder.getScheme(), folder.getAuthority(), "/");
    String fromRoot = Paths.get(folder.getPath()).toAbsolutePath().toString().substring(1);
    return FileSink.forRowFormat(root, (Encoder<byte[]>) FileConnector::writeLine)
        .withBucketAssigner(new OneFolder(fromRoot))
        .withRollingPolicy(OnCheckpointRollingPolicy.build())
        .withOutputFileConfig(OutputFileConfig.builder().withPartSuffix(".jsonl").build())
        .build();
  }

  /**
   * The folder is the bucket's id, not the sink's base path. A restored bucket keeps its old place,
   * so under one id for all folders an edit of the path would have no effect.
   */
  private record OneFolder(String folder) implements BucketAssigner<byte[], String> {
    @Override
    public String getBucketId(byte[] element, Context context) {
      return folder;
    }

    @Override
    public SimpleVersionedSerializer<String> getSerializer() {
      return SimpleVersionedStringSerializer.INSTANCE;
    }
  }

  private static void writeLine(byte[] envelope, OutputStream out) throws IOException {
    // One write a line, as the stream may be unbuffered.
    byte[] payload = Envelope.decode(envelope).payload();
    byte[] line = Arrays.copyOf(payload, payload.length + 1);
    line[payload.length] = '\n';
    out.write(line);
  }

  /** Flink's own assigners take files in no set order, which would shuffle a key's inputs. */
  static final class InPathOrder implements FileSplitAssigner {
    private final PriorityQueue<FileSourceSplit> splits =
        new PriorityQueue<>(Comparator.comparing(split -> split.path().toString()));

    InPathOrder(Collection<FileSourceSplit> first) {
      splits.addAll(first);
    }

    @Override
    public Optional<FileSourceSplit> getNext(String hostname) {
      return Optional.ofNullable(splits.poll());
    }

    @Override
    public void addSplits(Collection<FileSourceSplit> more) {
      splits.addAll(more);
    }

    @Override
    public Collection<FileSourceSplit> remainingSplits() {
      return List.copyOf(splits);
    }
  }
}
