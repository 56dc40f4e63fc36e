package dev.flinkagent.host;

import dev.flinkagent.api.Event;
import dev.flinkagent.api.RunnerContext;
import java.io.File;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;

/** Finds the public static methods that a document names. */
final class Methods {
  private static final List<String> ACTION =
      List.of(Event.class.getName(), RunnerContext.class.getName());

  private final List<String> codeDirs;
  private final Map<Object, Method> actions = new ConcurrentHashMap<>();

  Methods(List<String> codeDirs) {
    this.codeDirs = codeDirs;
  }

  Method action(Map<String, Object> target) {
    String fix = "An action takes (" + String.join(", ", ACTION) + ").";
    return actions.computeIfAbsent(target, key -> find(target, ACTION, fix));
  }

  Method tool(Map<String, Object> target) {
    return find(target, (List<?>) target.get("parameter_types"), "Choose with parameter_types.");
  }

  private Method find(Map<String, Object> target, List<?> types, String fix) {
    List<?> path = (List<?>) target.get("export");
    var owner = new StringBuilder((String) target.get("module"));
    path.subList(0, path.size() - 1).forEach(inner -> owner.append('$').append(inner));
    Object name = path.get(path.size() - 1);
    List<Method> all = staticMethods(owner.toString());
    List<Method> named = all.stream().filter(one -> one.getName().equals(name)).toList();
    if (named.isEmpty()) {
      throw new AgentException(
          "Class %s has no public static method %s. It has: %s.".formatted(owner, name, list(all)));
    }
    List<Method> fitting = named.stream().filter(one -> types == null || fits(one, types)).toList();
    if (fitting.size() != 1) {
      throw new AgentException("Class %s has %s. %s".formatted(owner, list(named), fix));
    }
    // The class itself need not be public.
    fitting.get(0).trySetAccessible();
    return fitting.get(0);
  }

  private List<Method> staticMethods(String owner) {
    try {
      return Arrays.stream(Class.forName(owner).getMethods())
          .filter(method -> Modifier.isStatic(method.getModifiers()))
          .toList();
    } catch (ClassNotFoundException e) {
      throw new AgentException("Class " + owner + " was not found. " + searched());
    } catch (NoClassDefFoundError e) {
      String needed = String.valueOf(e.getMessage()).replace('/', '.');
      String fix =
          needed.startsWith("org.apache.flink.agents.")
              ? "Compile it against dev.flinkagent.api in place of Flink Agents."
              : "Add the jar that has it.";
      throw new AgentException(
          "Class %s needs %s, which was not found. %s %s"
              .formatted(owner, needed, searched(), fix));
    }
  }

  private String searched() {
    List<String> path = List.of(System.getProperty("java.class.path").split(File.pathSeparator));
    String jars = path.size() > 1 ? String.join(", ", path.subList(1, path.size())) : "none";
    return "Looked for jars in %s and in lib below, and found %s."
        .formatted(String.join(", ", codeDirs), jars);
  }

  private static boolean fits(Method method, List<?> names) {
    Class<?>[] types = method.getParameterTypes();
    boolean fits = types.length == names.size();
    for (int i = 0; fits && i < types.length; i++) {
      Class<?> type = types[i];
      fits =
          Arrays.asList(
                  type.getName(), type.getTypeName(), type.getCanonicalName(), type.getSimpleName())
              .contains(names.get(i).toString().replaceAll("<.*>", ""));
    }
    return fits;
  }

  private static String list(List<Method> methods) {
    List<String> signatures = methods.stream().map(Methods::signature).sorted().toList();
    return signatures.isEmpty() ? "none" : String.join(", ", signatures);
  }

  private static String signature(Method method) {
    return Arrays.stream(method.getParameterTypes())
        .map(Class::getTypeName)
        .collect(Collectors.joining(", ", method.getName() + "(", ")"));
  }
}
