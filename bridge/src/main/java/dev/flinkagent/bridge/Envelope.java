package dev.flinkagent.bridge;

import java.nio.ByteBuffer;

/**
 * A record with its key and where it came from. It travels through Flink as plain bytes, so no
 * serializer of ours is ever named in a savepoint.
 */
record Envelope(String key, String origin, byte[] payload) {
  private static final int FORMAT = 1;

  /** Starts the stand-in key of a record that has none. No real key starts with it. */
  private static final String KEYLESS = "\0";

  /** A record without a key is spread by its origin. The worker decides whether that is a fault. */
  static byte[] ofInput(String key, String origin, byte[] payload) {
    boolean usable = key != null && !key.startsWith(KEYLESS);
    return new Envelope(usable ? key : KEYLESS + origin, origin, payload).encode();
  }

  static String keyOf(byte[] encoded) {
    return Bytes.text(open(encoded));
  }

  static Envelope decode(byte[] encoded) {
    ByteBuffer from = open(encoded);
    return new Envelope(Bytes.text(from), Bytes.text(from), Bytes.field(from));
  }

  private static ByteBuffer open(byte[] encoded) {
    return Bytes.versioned(encoded, FORMAT, "A record in the checkpoint");
  }

  byte[] encode() {
    Bytes bytes = new Bytes(16 + key.length() + origin.length() + payload.length);
    return bytes.putByte(FORMAT).putText(key).putText(origin).putField(payload).toArray();
  }

  boolean hasKey() {
    return !key.startsWith(KEYLESS);
  }
}
