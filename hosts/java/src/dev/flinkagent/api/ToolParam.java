package dev.flinkagent.api;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/** Describes one of a tool's parameters to a model. */
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.PARAMETER)
public @interface ToolParam {
  /** May be left out when the class is compiled with {@code -parameters}. */
  String name() default "";

  /** Tells the model what to pass. */
  String description() default "";

  /** A parameter that is left out is null, zero or false. */
  boolean required() default true;

  /** Used when the parameter is left out. It is JSON, unless the parameter is text or an enum. */
  String defaultValue() default "";
}
