package dev.flinkagent.api;

import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.temporal.TemporalAccessor;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.Function;

/** Converts between Java's objects and JSON's maps, lists, strings, numbers and booleans. */
public final class Values {
  private static final int MAX_DEPTH = 200;
  private static final Map<Class<?>, Function<BigDecimal, Object>> NUMBERS =
      Map.of(
          Byte.class, BigDecimal::byteValueExact,
          Short.class, BigDecimal::shortValueExact,
          Integer.class, BigDecimal::intValueExact,
          Long.class, BigDecimal::longValueExact,
          Float.class, BigDecimal::floatValue,
          Double.class, BigDecimal::doubleValue,
          BigInteger.class, BigDecimal::toBigIntegerExact,
          BigDecimal.class, number -> number);

  private Values() {}

  /** The value as JSON. A record or a plain object becomes a map of its fields. */
  public static Object toJson(Object value) {
    return copy(value, 0);
  }

  /** The value as the given class. */
  @SuppressWarnings("unchecked")
  public static <T> T as(Object value, Class<T> type) {
    return (T) convert(toJson(value), type);
  }

  /** A JSON object, as the map that it is. */
  @SuppressWarnings("unchecked")
  public static Map<String, Object> fields(Object json) {
    return (Map<String, Object>) json;
  }

  /** JSON as the given type, which may be generic. */
  public static Object convert(Object json, Type type) {
    Class<?> raw = rawClass(type);
    if (json == null) {
      return raw.isPrimitive() ? Array.get(Array.newInstance(raw, 1), 0) : null;
    }
    try {
      return read(json, raw.isPrimitive() ? convert(null, raw).getClass() : raw, type);
    } catch (ReflectiveOperationException | ArithmeticException | ClassCastException e) {
      throw new IllegalArgumentException(json + " cannot be read as " + type.getTypeName(), e);
    }
  }

  /** The class of a type that may be generic. */
  public static Class<?> rawClass(Type type) {
    Type raw = type instanceof ParameterizedType generic ? generic.getRawType() : type;
    return raw instanceof Class<?> known ? known : Object.class;
  }

  /** What an array or a collection holds, or the type of a map's values. */
  public static Type itemType(Type type) {
    if (type instanceof ParameterizedType generic) {
      Type[] arguments = generic.getActualTypeArguments();
      return arguments[arguments.length - 1];
    }
    return rawClass(type).isArray() ? rawClass(type).getComponentType() : Object.class;
  }

  /** The fields that travel: neither static nor transient, inherited ones included. */
  public static List<Field> dataFields(Class<?> type) {
    if (type.getName().startsWith("java.") || type.isInterface()) {
      return List.of();
    }
    List<Field> fields = new ArrayList<>(dataFields(type.getSuperclass()));
    for (Field field : type.getDeclaredFields()) {
      boolean skipped = (field.getModifiers() & (Modifier.STATIC | Modifier.TRANSIENT)) != 0;
      if (!skipped && !field.isSynthetic()) {
        field.setAccessible(true);
        fields.add(field);
      }
    }
    return fields;
  }

  /** Whether JSON carries values of this class as strings. */
  public static boolean isText(Class<?> type) {
    return CharSequence.class.isAssignableFrom(type)
        || TemporalAccessor.class.isAssignableFrom(type)
        || List.of(UUID.class, Character.class, char.class).contains(type);
  }

  private static Object copy(Object value, int depth) {
    if (depth > MAX_DEPTH) {
      throw new IllegalArgumentException("A value nests too deeply, or contains itself.");
    }
    if (value == null || value instanceof Number || value instanceof Boolean) {
      return value;
    } else if (value instanceof Enum<?> constant) {
      return constant.name();
    } else if (isText(value.getClass())) {
      return value.toString();
    } else if (value instanceof Optional<?> optional) {
      return copy(optional.orElse(null), depth + 1);
    } else if (value instanceof Collection<?> items) {
      return new ArrayList<>(items.stream().map(item -> copy(item, depth + 1)).toList());
    } else if (value.getClass().isArray()) {
      List<Object> items = new ArrayList<>();
      for (int i = 0; i < Array.getLength(value); i++) {
        items.add(copy(Array.get(value, i), depth + 1));
      }
      return items;
    }
    Map<?, ?> entries = entries(value);
    // Map.of has another order in each process, and the journal knows a call by its arguments.
    boolean ordered = entries instanceof LinkedHashMap || entries instanceof SortedMap;
    Map<String, Object> fields = ordered ? new LinkedHashMap<>() : new TreeMap<>();
    entries.forEach((name, item) -> fields.put(String.valueOf(name), copy(item, depth + 1)));
    return fields;
  }

  private static Map<?, ?> entries(Object value) {
    if (value instanceof Map<?, ?> map) {
      return map;
    } else if (value instanceof ChatMessage message) {
      return message.toJson();
    } else if (value.getClass().getName().startsWith("java.")) {
      throw new IllegalArgumentException(
          "A " + value.getClass().getName() + " cannot be written as JSON. Use plain data.");
    }
    Map<String, Object> fields = new LinkedHashMap<>();
    for (Field field : dataFields(value.getClass())) {
      try {
        fields.put(field.getName(), field.get(value));
      } catch (IllegalAccessException e) {
        throw new IllegalArgumentException(field + " cannot be read.", e);
      }
    }
    return fields;
  }

  private static Object read(Object json, Class<?> raw, Type type)
      throws ReflectiveOperationException {
    if (NUMBERS.containsKey(raw)) {
      return NUMBERS.get(raw).apply(new BigDecimal(json.toString()));
    } else if (raw.isArray() || Collection.class.isAssignableFrom(raw)) {
      return readItems((List<?>) json, raw, itemType(type));
    } else if (Map.class.isAssignableFrom(raw)) {
      Map<String, Object> map = new LinkedHashMap<>();
      fields(json).forEach((name, item) -> map.put(name, convert(item, itemType(type))));
      return raw.cast(map);
    } else if (raw.isInstance(json)) {
      return json;
    } else if (raw == ChatMessage.class) {
      return ChatMessage.fromJson(json);
    } else if (json instanceof String text) {
      return readText(text, raw);
    }
    return readObject(fields(json), raw);
  }

  private static Object readText(String text, Class<?> raw) throws ReflectiveOperationException {
    if (raw == UUID.class) {
      return UUID.fromString(text);
    } else if (raw == Character.class && text.length() == 1) {
      return text.charAt(0);
    } else if (raw.isEnum()) {
      return Arrays.stream(raw.getEnumConstants())
          .filter(constant -> ((Enum<?>) constant).name().equals(text))
          .findFirst()
          .orElseThrow(() -> new NoSuchFieldException(text));
    }
    return raw.getMethod("parse", CharSequence.class).invoke(null, text);
  }

  private static Object readItems(List<?> json, Class<?> raw, Type itemType) {
    List<Object> items = json.stream().map(item -> convert(item, itemType)).toList();
    if (!raw.isArray()) {
      boolean isSet = Set.class.isAssignableFrom(raw);
      return raw.cast(isSet ? new LinkedHashSet<>(items) : new ArrayList<>(items));
    }
    Object array = Array.newInstance(raw.getComponentType(), items.size());
    for (int i = 0; i < items.size(); i++) {
      Array.set(array, i, items.get(i));
    }
    return array;
  }

  private static Object readObject(Map<String, Object> json, Class<?> raw)
      throws ReflectiveOperationException {
    var parts = raw.isRecord() ? dataFields(raw) : List.<Field>of();
    var constructor =
        raw.getDeclaredConstructor(parts.stream().map(Field::getType).toArray(Class<?>[]::new));
    constructor.setAccessible(true);
    Function<Field, Object> valueOf = one -> convert(json.get(one.getName()), one.getGenericType());
    Object object = constructor.newInstance(parts.stream().map(valueOf).toArray());
    for (Field field : dataFields(raw)) {
      if (!raw.isRecord() && json.containsKey(field.getName())) {
        field.set(object, valueOf.apply(field));
      }
    }
    return object;
  }
}
