package dev.flinkagent.host;

import java.io.ByteArrayInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.lang.invoke.MethodType;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * A method's Tool and ToolParam annotations, read by name from its class file. Reflection would
 * drop those of Flink Agents without a word, since their classes are not there.
 */
final class Annotations {
  private static final List<String> PACKAGES =
      List.of("Ldev/flinkagent/api/", "Lorg/apache/flink/agents/api/annotation/");

  private final DataInputStream in;
  private final List<Map<String, Object>> parameters = new ArrayList<>();
  private Map<String, Object> tool = Map.of();
  private Object[] constants;

  private Annotations(byte[] classFile) {
    in = new DataInputStream(new ByteArrayInputStream(classFile));
  }

  static Annotations of(Method method) {
    Class<?> owner = method.getDeclaringClass();
    String file = "/" + owner.getName().replace('.', '/') + ".class";
    var type = MethodType.methodType(method.getReturnType(), method.getParameterTypes());
    try (InputStream stream = owner.getResourceAsStream(file)) {
      var annotations = new Annotations(stream.readAllBytes());
      annotations.readClass(method.getName() + type.toMethodDescriptorString());
      return annotations;
    } catch (IOException e) {
      throw new AgentException("The class file of " + owner.getName() + " cannot be read: " + e);
    }
  }

  /** The elements that were written and are not empty. */
  Map<String, Object> tool() {
    return tool;
  }

  Map<String, Object> parameter(int index) {
    return index < parameters.size() ? parameters.get(index) : Map.of();
  }

  /** Follows chapter 4 of the Java Virtual Machine Specification. */
  private void readClass(String wanted) throws IOException {
    in.skipBytes(8);
    readConstants();
    in.skipBytes(6);
    in.skipBytes(2 * in.readUnsignedShort());
    // Fields and then methods, which have the same layout.
    for (int table = 0; table < 2; table++) {
      for (int members = in.readUnsignedShort(); members > 0; members--) {
        in.skipBytes(2);
        readAttributes(wanted.equals((String) constant() + constant()));
      }
    }
  }

  private void readConstants() throws IOException {
    constants = new Object[in.readUnsignedShort()];
    for (int i = 1; i < constants.length; i++) {
      switch (in.readUnsignedByte()) {
        case 1 -> constants[i] = in.readUTF();
        case 3 -> constants[i] = in.readInt();
        case 5, 6 -> constants[i++] = in.readLong();
        case 7, 8, 16, 19, 20 -> in.skipBytes(2);
        case 15 -> in.skipBytes(3);
        default -> in.skipBytes(4);
      }
    }
  }

  private void readAttributes(boolean wanted) throws IOException {
    for (int count = in.readUnsignedShort(); count > 0; count--) {
      Object name = constant();
      int length = in.readInt();
      if (wanted && name.equals("RuntimeVisibleAnnotations")) {
        tool = find("Tool;");
      } else if (wanted && name.equals("RuntimeVisibleParameterAnnotations")) {
        for (int left = in.readUnsignedByte(); left > 0; left--) {
          parameters.add(find("ToolParam;"));
        }
      } else {
        in.skipBytes(length);
      }
    }
  }

  private Map<String, Object> find(String name) throws IOException {
    Map<String, Object> found = Map.of();
    for (int count = in.readUnsignedShort(); count > 0; count--) {
      Object type = constant();
      Map<String, Object> elements = elements();
      if (PACKAGES.stream().anyMatch(prefix -> type.equals(prefix + name))) {
        found = elements;
      }
    }
    return found;
  }

  private Map<String, Object> elements() throws IOException {
    Map<String, Object> elements = new HashMap<>();
    for (int count = in.readUnsignedShort(); count > 0; count--) {
      elements.put((String) constant(), element());
    }
    elements.values().removeIf(""::equals);
    return elements;
  }

  /** Only strings and booleans matter. Anything else is read past. */
  private Object element() throws IOException {
    int tag = in.readUnsignedByte();
    Object value = tag == '[' ? "" : constant();
    if (tag == '[') {
      for (int count = in.readUnsignedShort(); count > 0; count--) {
        element();
      }
    } else if (tag == '@') {
      elements();
    } else if (tag == 'e') {
      constant();
    }
    return tag == 'Z' ? Boolean.valueOf(value.equals(1)) : value;
  }

  private Object constant() throws IOException {
    return constants[in.readUnsignedShort()];
  }
}
