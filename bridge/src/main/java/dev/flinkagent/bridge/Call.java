package dev.flinkagent.bridge;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;

/** A journal entry, with the key and the input that it belongs to and when it was made. */
record Call(String key, String input, long madeAt, byte[] entry) {
  static Call of(Envelope record, byte[] entry) {
    return new Call(record.key(), identify(record), System.currentTimeMillis(), entry);
  }

  /** The same for a record that is read again, in whichever subtask. */
  static String identify(Envelope record) {
    try {
      MessageDigest digest = MessageDigest.getInstance("SHA-256");
      digest.update((record.key() + "\0" + record.origin() + "\0").getBytes(UTF_8));
      return Base64.getEncoder().encodeToString(digest.digest(record.payload()));
    } catch (NoSuchAlgorithmException impossible) {
      throw new IllegalStateException(impossible);
    }
  }

  static Call read(ByteBuffer from) {
    return new Call(Bytes.text(from), Bytes.text(from), from.getLong(), Bytes.field(from));
  }

  void write(Bytes to) {
    to.putText(key).putText(input).putLong(madeAt).putField(entry);
  }
}
