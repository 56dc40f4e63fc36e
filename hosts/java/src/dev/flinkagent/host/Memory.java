package dev.flinkagent.host;

import dev.flinkagent.api.MemoryObject;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** One memory, seen from a path in it. */
record Memory(Context context, String name, String prefix) implements MemoryObject {
  @Override
  public MemoryObject get(String path) {
    return isExist(path) ? at(path) : null;
  }

  @Override
  public Object getValue() {
    if (!prefix.isEmpty()) {
      return ask("memory_get");
    }
    Map<String, Object> root = new LinkedHashMap<>();
    getFieldNames().forEach(field -> root.put(field, at(field).getValue()));
    return root;
  }

  @Override
  public void set(String path, Object value) {
    var request = new HashMap<String, Object>(Map.of("memory", name, "path", at(path).prefix));
    request.put("value", value);
    context.ask("memory_set", request);
  }

  @Override
  public void delete(String path) {
    at(path).ask("memory_delete");
  }

  @Override
  public MemoryObject newObject(String path) {
    if (!isExist(path)) {
      set(path, Map.of());
    }
    return at(path);
  }

  @Override
  public boolean isExist(String path) {
    return (Boolean) at(path).ask("memory_exists");
  }

  @Override
  public List<String> getFieldNames() {
    return ((List<?>) ask("memory_fields")).stream().map(String::valueOf).toList();
  }

  private Memory at(String path) {
    return new Memory(context, name, prefix.isEmpty() ? path : prefix + "." + path);
  }

  private Object ask(String method) {
    return context.ask(method, Map.of("memory", name, "path", prefix));
  }
}
