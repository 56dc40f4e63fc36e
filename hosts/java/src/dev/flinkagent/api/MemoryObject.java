package dev.flinkagent.api;

import java.util.List;

/** A place in a key's memory. A path is field names joined by dots. */
public interface MemoryObject {
  /** The place at the path, or null when nothing is there. */
  MemoryObject get(String path);

  /** A copy of what is here: a map, a list, a string, a number, a boolean or null. */
  Object getValue();

  /** A copy of what is here, as the given type. */
  default <T> T getValue(Class<T> type) {
    return Values.as(getValue(), type);
  }

  /** Stores the value as JSON. */
  void set(String path, Object value);

  /** Removes what is at the path. */
  void delete(String path);

  /** The object at the path, which is made if it is not there. */
  MemoryObject newObject(String path);

  /** Whether anything is at the path. */
  boolean isExist(String path);

  /** The fields of the object that is here. */
  List<String> getFieldNames();
}
