package dev.flinkagent.bridge;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Properties;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.connector.kafka.source.reader.deserializer.KafkaRecordDeserializationSchema;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.util.Collector;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Topics in and out, through Flink's Kafka connector. */
final class KafkaConnector {
  private KafkaConnector() {}

  static KafkaSource<byte[]> source(JsonNode spec, String id, KeyReader keys) {
    Properties defaults = new Properties();
    defaults.setProperty("group.id", id);
    // Otherwise an agent that follows another would read results that were rolled back.
    defaults.setProperty("isolation.level", "read_committed");
    boolean latest = spec.path("startingOffsets").asText().equals("latest");
    return KafkaSource.<byte[]>builder()
        .setProperties(properties(spec, defaults))
        .setTopics(spec.get("topic").asText())
        .setStartingOffsets(latest ? OffsetsInitializer.latest() : OffsetsInitializer.earliest())
        .setDeserializer(new Reader(keys))
        .build();
  }

  static KafkaSink<byte[]> sink(JsonNode spec, String id) {
    Properties defaults = new Properties();
    // The longest that a broker allows by default; the connector's own hour is refused.
    defaults.setProperty("transaction.timeout.ms", "900000");
    boolean transactional = spec.path("transactional").asBoolean(true);
    return KafkaSink.<byte[]>builder()
        .setKafkaProducerConfig(properties(spec, defaults))
        .setRecordSerializer(new Writer(spec.get("topic").asText()))
        .setDeliveryGuarantee(
            transactional ? DeliveryGuarantee.EXACTLY_ONCE : DeliveryGuarantee.AT_LEAST_ONCE)
        .setTransactionalIdPrefix(id)
        .build();
  }

  private static Properties properties(JsonNode spec, Properties all) {
    all.setProperty("bootstrap.servers", spec.get("bootstrapServers").asText());
    JsonNode given = spec.path("properties");
    given.fieldNames().forEachRemaining(name -> all.setProperty(name, given.get(name).asText()));
    return all;
  }

  private record Reader(KeyReader keys) implements KafkaRecordDeserializationSchema<byte[]> {
    @Override
    public void deserialize(ConsumerRecord<byte[], byte[]> record, Collector<byte[]> out) {
      // A tombstone goes on as an empty record, so that the worker reports it.
      byte[] value = record.value() == null ? new byte[0] : record.value();
      byte[] kept = Arrays.copyOf(value, Math.min(value.length, RecordSplitter.KEPT_BYTES));
      String key = keys == null ? textOf(record.key()) : keys.keyOf(kept);
      String origin = record.topic() + "-" + record.partition() + ":" + record.offset();
      out.collect(Envelope.ofInput(key, origin, kept));
    }

    /** A binary key becomes hex: decoding it loosely would merge different keys. */
    private static String textOf(byte[] key) {
      if (key == null) {
        return null;
      }
      try {
        String text = UTF_8.newDecoder().decode(ByteBuffer.wrap(key)).toString();
        return text.indexOf(0) < 0 ? text : hex(key);
      } catch (CharacterCodingException binary) {
        return hex(key);
      }
    }

    private static String hex(byte[] key) {
      return "0x" + HexFormat.of().formatHex(key);
    }

    @Override
    public TypeInformation<byte[]> getProducedType() {
      return AgentJob.BYTES;
    }
  }

  /** A result carries its input's key, so that one key's results stay in one partition. */
  private record Writer(String topic) implements KafkaRecordSerializationSchema<byte[]> {
    @Override
    public ProducerRecord<byte[], byte[]> serialize(
        byte[] element, KafkaSinkContext context, Long timestamp) {
      Envelope result = Envelope.decode(element);
      byte[] key = result.hasKey() ? result.key().getBytes(UTF_8) : null;
      return new ProducerRecord<>(topic, key, result.payload());
    }
  }
}
