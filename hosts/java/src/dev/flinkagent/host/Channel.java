package dev.flinkagent.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkagent.api.Values;
import java.io.BufferedReader;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;

/** The socket to the runtime: one JSON message on each line. */
final class Channel {
  private static final int MAX_MESSAGE_BYTES = 64 << 20;

  private final SocketChannel socket;
  // A thread of its own: a write by an interrupted thread would close the socket.
  private final Executor writer = Executors.newSingleThreadExecutor();
  private final AtomicInteger ids = new AtomicInteger();
  private final Map<Object, CompletableFuture<Map<String, Object>>> waiting =
      new ConcurrentHashMap<>();

  Channel(String address) throws IOException {
    socket = SocketChannel.open(UnixDomainSocketAddress.of(address));
  }

  /** Runs each call in a thread, and returns when the runtime has gone. */
  void serve(Consumer<Map<String, Object>> answer) throws IOException {
    Executor threads = Executors.newCachedThreadPool();
    var lines = new BufferedReader(Channels.newReader(socket, UTF_8));
    for (String line = lines.readLine(); line != null; line = lines.readLine()) {
      Map<String, Object> message = Values.fields(Json.parse(line));
      if (message.containsKey("method")) {
        threads.execute(() -> answer.accept(message));
      } else {
        waiting.remove(message.get("id")).complete(message);
      }
    }
  }

  /** Asks the runtime for something on behalf of one call, and waits for the answer. */
  Object ask(Object call, String method, Map<String, ?> params) {
    int id = ids.incrementAndGet();
    ByteBuffer line = encode(Map.of("id", id, "call", call, "method", method, "params", params));
    var answer = new CompletableFuture<Map<String, Object>>();
    waiting.put(id, answer);
    writer.execute(() -> write(line));
    Map<String, Object> reply = answer.join();
    if (reply.containsKey("error")) {
      throw new AgentException((String) Values.fields(reply.get("error")).get("message"));
    }
    return reply.get("result");
  }

  void send(Map<String, ?> message) {
    ByteBuffer line = encode(message);
    writer.execute(() -> write(line));
  }

  private static ByteBuffer encode(Map<String, ?> message) {
    StringBuilder line = Json.write(Values.toJson(message), new StringBuilder());
    if (line.length() > MAX_MESSAGE_BYTES) {
      throw new AgentException(
          "The value takes %d bytes, past the limit of %d. Send less."
              .formatted(line.length(), MAX_MESSAGE_BYTES));
    }
    return ByteBuffer.wrap(line.append('\n').toString().getBytes(UTF_8));
  }

  private void write(ByteBuffer line) {
    try {
      while (line.hasRemaining()) {
        socket.write(line);
      }
    } catch (IOException e) {
      Main.end();
    }
  }
}
