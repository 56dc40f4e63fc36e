package dev.flinkagent.host;

import dev.flinkagent.api.Event;
import dev.flinkagent.api.Values;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.lang.reflect.InvocationTargetException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/** The Java host: runs actions and tools for the agent runtime. */
public final class Main {
  private static final int MAX_FRAMES = 40;

  private final Channel channel;
  private final Methods methods;
  private final Map<Object, ToolMethod> tools = new ConcurrentHashMap<>();

  private Main(Channel channel, Methods methods) {
    this.channel = channel;
    this.methods = methods;
  }

  /** The arguments are the runtime's socket and the agent's code folders. */
  public static void main(String[] args) throws IOException {
    var host = new Main(new Channel(args[0]), new Methods(List.of(args).subList(1, args.length)));
    try {
      host.channel.serve(host::answer);
    } finally {
      end();
    }
  }

  /** No thread or shutdown hook of the agent's may keep the process alive. */
  static void end() {
    ProcessHandle.current().descendants().forEach(ProcessHandle::destroyForcibly);
    Runtime.getRuntime().halt(1);
  }

  private void answer(Map<String, Object> message) {
    Object id = message.get("id");
    try {
      var reply = new HashMap<>(Map.of("id", id));
      var params = Values.fields(message.get("params"));
      reply.put("result", perform(id, (String) message.get("method"), params));
      channel.send(reply);
    } catch (Throwable e) {
      Throwable thrown = e instanceof InvocationTargetException ? e.getCause() : e;
      channel.send(Map.of("id", id, "error", describe(thrown)));
    }
  }

  private Object perform(Object id, String method, Map<String, Object> params)
      throws ReflectiveOperationException {
    var target = Values.fields(params.get("target"));
    if (method.endsWith("tool")) {
      ToolMethod tool = tools.computeIfAbsent(target, key -> new ToolMethod(methods.tool(target)));
      return method.equals("tool")
          ? tool.call(Values.fields(params.get("arguments")))
          : tool.describe();
    }
    var action = methods.action(target);
    if (method.equals("action")) {
      action.invoke(null, eventOf(params.get("event")), new Context(channel, id, params));
    }
    return null;
  }

  private static Event eventOf(Object json) {
    Map<String, Object> event = Values.fields(json);
    var attributes = Values.fields(event.get("attributes"));
    return new Event(idOf((String) event.get("id")), (String) event.get("type"), attributes);
  }

  /** Other languages may give an event any id. */
  private static UUID idOf(String id) {
    try {
      return UUID.fromString(id);
    } catch (IllegalArgumentException e) {
      return UUID.nameUUIDFromBytes(id.getBytes(StandardCharsets.UTF_8));
    }
  }

  /** The exception's message, and its stack trace without the host's own frames. */
  private static Map<String, String> describe(Throwable error) {
    List<Throwable> chain = new ArrayList<>();
    for (Throwable one = error; one != null && !chain.contains(one); one = one.getCause()) {
      one.setStackTrace(ownFrames(one.getStackTrace()));
      chain.add(one);
    }
    var trace = new StringWriter();
    if (chain.stream().anyMatch(one -> one.getStackTrace().length > 0)) {
      error.printStackTrace(new PrintWriter(trace));
    }
    String message = error instanceof AgentException ? error.getMessage() : error.toString();
    return Map.of("message", message, "trace", trace.toString());
  }

  /** Down to the last frame of the agent's code, below which is only the way that we called it. */
  private static StackTraceElement[] ownFrames(StackTraceElement[] frames) {
    int end = frames.length;
    while (end > 0 && (frames[end - 1].getModuleName() != null || isOurs(frames[end - 1]))) {
      end--;
    }
    return Arrays.stream(frames, 0, end)
        .filter(frame -> !isOurs(frame))
        .limit(MAX_FRAMES)
        .toArray(StackTraceElement[]::new);
  }

  private static boolean isOurs(StackTraceElement frame) {
    return frame.getClassName().matches("dev\\.flinkagent\\.(host|api)\\..*");
  }
}
