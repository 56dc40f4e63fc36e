import java.io.IOException;
import java.io.OutputStream;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.serialization.Encoder;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.core.fs.Path;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;
import org.apache.flink.streaming.api.functions.sink.filesystem.rollingpolicies.OnCheckpointRollingPolicy;

/** The Count workload as a plain Flink job: parse, keyed counter, serialize. */
public final class CountJob {
  private static final ObjectMapper JSON = new ObjectMapper();

  /** The fields that the job needs, as a type that Flink serializes quickly. */
  @JsonIgnoreProperties(ignoreUnknown = true)
  public static final class Item {
    public long id;
    public String key;
  }

  /** A result. */
  public record Counted(long id, long count) {}

  /** Takes the same job.json as the bridge, for its two paths. */
  public static void main(String[] args) throws Exception {
    JsonNode spec = JSON.readTree(new java.io.File(args[0]));
    Path input = new Path(spec.at("/input/files/path").asText());
    Path output = new Path(spec.at("/output/files/path").asText());
    StreamExecutionEnvironment env = StreamExecutionEnvironment.getExecutionEnvironment();
    env.getConfig().enableObjectReuse();
    env.fromSource(
            FileSource.forRecordStreamFormat(new TextLineInputFormat(), input).build(),
            WatermarkStrategy.noWatermarks(),
            "input")
        .map(line -> JSON.readValue(line, Item.class), Types.POJO(Item.class))
        .keyBy(item -> item.key, Types.STRING)
        .map(new Counter())
        .sinkTo(
            FileSink.forRowFormat(output, (Encoder<byte[]>) CountJob::writeLine)
                .withBucketAssigner(new BasePathBucketAssigner<>())
                .withRollingPolicy(OnCheckpointRollingPolicy.build())
                .build());
    env.execute("count");
  }

  private static void writeLine(byte[] json, OutputStream out) throws IOException {
    byte[] line = java.util.Arrays.copyOf(json, json.length + 1);
    line[json.length] = '\n';
    out.write(line);
  }

  private static final class Counter extends RichMapFunction<Item, byte[]> {
    private static final long serialVersionUID = 1L;
    private transient ValueState<Long> count;

    @Override
    public void open(OpenContext context) {
      count = getRuntimeContext().getState(new ValueStateDescriptor<>("count", Types.LONG));
    }

    @Override
    public byte[] map(Item item) throws IOException {
      Long before = count.value();
      long next = before == null ? 1 : before + 1;
      count.update(next);
      return JSON.writeValueAsBytes(new Counted(item.id, next));
    }
  }
}
