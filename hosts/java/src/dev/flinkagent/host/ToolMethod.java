package dev.flinkagent.host;

import dev.flinkagent.api.Values;
import java.lang.reflect.Method;
import java.lang.reflect.Parameter;
import java.lang.reflect.Type;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A static method as a tool. */
final class ToolMethod {
  private static final List<Class<?>> WHOLE =
      List.of(Byte.class, Short.class, Integer.class, Long.class, BigInteger.class);

  private record Param(
      String name, Type type, Object description, boolean required, Object fallback) {}

  private final Method method;
  private final Object description;
  private final List<Param> params = new ArrayList<>();

  ToolMethod(Method method) {
    this.method = method;
    var annotations = Annotations.of(method);
    description = annotations.tool().getOrDefault("description", "");
    for (Parameter parameter : method.getParameters()) {
      params.add(paramOf(parameter, annotations.parameter(params.size())));
    }
  }

  private static Param paramOf(Parameter parameter, Map<String, Object> annotation) {
    String written = (String) annotation.get("defaultValue");
    boolean isText = Values.isText(parameter.getType()) || parameter.getType().isEnum();
    return new Param(
        (String) annotation.getOrDefault("name", parameter.getName()),
        parameter.getParameterizedType(),
        annotation.get("description"),
        written == null && !Boolean.FALSE.equals(annotation.get("required")),
        written == null || isText ? written : Json.parse(written));
  }

  Map<String, Object> describe() {
    Map<String, Object> properties = new LinkedHashMap<>();
    for (Param param : params) {
      Map<String, Object> schema = new LinkedHashMap<>(schemaOf(param.type, List.of()));
      schema.compute("description", (key, old) -> param.description);
      schema.compute("default", (key, old) -> param.fallback);
      properties.put(param.name, schema);
    }
    var required = params.stream().filter(Param::required).map(Param::name).toList();
    var schema = Map.of("type", "object", "properties", properties, "required", required);
    return Map.of("description", description, "parameters", schema);
  }

  Object call(Map<String, Object> arguments) throws ReflectiveOperationException {
    return method.invoke(
        null,
        params.stream()
            .map(one -> Values.convert(arguments.getOrDefault(one.name, one.fallback), one.type))
            .toArray());
  }

  private static Map<String, Object> schemaOf(Type type, List<Type> enclosing) {
    Class<?> given = Values.rawClass(type);
    Class<?> raw = given.isPrimitive() ? Values.convert(null, given).getClass() : given;
    if (raw == Object.class || enclosing.contains(type)) {
      return Map.of();
    } else if (raw.isEnum()) {
      return Map.of("type", "string", "enum", raw.getEnumConstants());
    } else if (Values.isText(raw)) {
      return Map.of("type", "string");
    } else if (raw == Boolean.class) {
      return Map.of("type", "boolean");
    } else if (Number.class.isAssignableFrom(raw)) {
      return Map.of("type", WHOLE.contains(raw) ? "integer" : "number");
    } else if (raw.isArray() || Collection.class.isAssignableFrom(raw)) {
      return Map.of("type", "array", "items", schemaOf(Values.itemType(type), enclosing));
    }
    List<Type> inside = new ArrayList<>(enclosing);
    inside.add(type);
    Map<String, Object> properties = new LinkedHashMap<>();
    for (var field : Values.dataFields(raw)) {
      properties.put(field.getName(), schemaOf(field.getGenericType(), inside));
    }
    return Map.of("type", "object", "properties", properties);
  }
}
