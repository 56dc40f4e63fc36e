package dev.flinkagent.host;

import java.math.BigInteger;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** JSON text. The host brings no library, so none can clash with one of the agent's. */
final class Json {
  private final String text;
  private int at;

  private Json(String text) {
    this.text = text;
  }

  static Object parse(String text) {
    return new Json(text).value();
  }

  /** Writes ASCII alone, so that half a surrogate pair survives. */
  static StringBuilder write(Object json, StringBuilder out) {
    String separator = "";
    if (json instanceof Map<?, ?> map) {
      out.append('{');
      for (var entry : map.entrySet()) {
        write(entry.getValue(), write(entry.getKey(), out.append(separator)).append(':'));
        separator = ",";
      }
      return out.append('}');
    } else if (json instanceof List<?> list) {
      out.append('[');
      for (Object item : list) {
        write(item, out.append(separator));
        separator = ",";
      }
      return out.append(']');
    } else if (json instanceof String string) {
      return quote(string, out);
    } else if (json instanceof Number number && !Double.isFinite(number.doubleValue())) {
      throw new AgentException(number + " cannot be written as JSON. Use null or a string.");
    }
    return out.append(json);
  }

  private static StringBuilder quote(String string, StringBuilder out) {
    out.append('"');
    for (char c : string.toCharArray()) {
      if (c < ' ' || c > '~' || c == '"' || c == '\\') {
        out.append('\\').append('u').append(HexFormat.of().toHexDigits(c));
      } else {
        out.append(c);
      }
    }
    return out.append('"');
  }

  private Object value() {
    if (take('{')) {
      Map<String, Object> map = new LinkedHashMap<>();
      while (!take('}')) {
        String name = (String) value();
        take(':');
        map.put(name, value());
        take(',');
      }
      return map;
    } else if (take('[')) {
      List<Object> list = new ArrayList<>();
      while (!take(']')) {
        list.add(value());
        take(',');
      }
      return list;
    }
    return take('"') ? string() : word();
  }

  private boolean take(char wanted) {
    while (Character.isWhitespace(text.charAt(at))) {
      at++;
    }
    boolean found = text.charAt(at) == wanted;
    at += found ? 1 : 0;
    return found;
  }

  private String string() {
    var out = new StringBuilder();
    for (char c = text.charAt(at++); c != '"'; c = text.charAt(at++)) {
      out.append(c == '\\' ? escaped() : c);
    }
    return out.toString();
  }

  private char escaped() {
    char c = text.charAt(at++);
    if (c == 'u') {
      at += 4;
      return (char) HexFormat.fromHexDigits(text, at - 4, at);
    }
    int known = "bfnrt".indexOf(c);
    return known < 0 ? c : "\b\f\n\r\t".charAt(known);
  }

  private Object word() {
    int start = at;
    while (at < text.length() && ",]} ".indexOf(text.charAt(at)) < 0) {
      at++;
    }
    String word = text.substring(start, at);
    return switch (word) {
      case "null" -> null;
      case "true", "false" -> Boolean.valueOf(word);
      default -> number(word);
    };
  }

  private static Number number(String word) {
    if (!word.chars().allMatch(c -> c == '-' || Character.isDigit(c))) {
      return Double.valueOf(word);
    }
    var whole = new BigInteger(word);
    if (whole.bitLength() < Integer.SIZE) {
      return whole.intValue();
    }
    return whole.bitLength() < Long.SIZE ? (Number) whole.longValue() : whole;
  }
}
