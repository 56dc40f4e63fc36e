"""A tool's JSON Schema, from its signature and its docstring."""

import collections.abc
import dataclasses
import enum
import inspect
import json
import types
import typing
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from . import docstrings
from .errors import AgentError
from .values import is_model, plain

Schema = dict[str, Any]

_EMPTY = inspect.Parameter.empty
_SIMPLE = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}
_UNIONS = (typing.Union, types.UnionType)


def describe_tool(function: Callable) -> dict[str, Any]:
    description, texts = docstrings.parse(inspect.getdoc(function) or "")
    definitions: Schema = {}
    properties, required = {}, []
    for name, (hint, default) in _parameters(function).items():
        notes = [*(get_args(hint)[1:] if get_origin(hint) is Annotated else ()), *filter(_is_field, [default])]
        written = [note if isinstance(note, str) else getattr(note, "description", None) for note in notes]
        text = next(filter(None, [*written, texts.get(name)]), f"Parameter: {name}")
        properties[name] = {"description": text, "title": name.replace("_", " ").title(), **_of(hint, definitions)}
        if _is_field(default):
            default = _EMPTY if default.is_required() else default.get_default(call_default_factory=True)
        if default is _EMPTY:
            required.append(name)
        else:
            properties[name] |= _default(default)
    schema = {"properties": properties, "title": getattr(function, "__name__", "tool"), "type": "object"}
    optional = {"required": required, "$defs": definitions}
    return {"description": description, "parameters": schema | {name: item for name, item in optional.items() if item}}


def typed_arguments(function: Callable, arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments as the signature's types, and the defaults that pydantic's Field() holds."""
    typed = dict(arguments)
    for name, (hint, default) in _parameters(function).items():
        if name in arguments:
            typed[name] = _convert(arguments[name], hint)
        elif _is_field(default) and not default.is_required():
            typed[name] = default.get_default(call_default_factory=True)
    return typed


@cache
def _parameters(function: Callable) -> dict[str, tuple[Any, Any]]:
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.POSITIONAL_ONLY or (name == "self" and not found):
            raise AgentError(
                f"A tool gets its arguments by name, and {name} cannot. Use a function or a static method."
            )
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found[name] = (_evaluate(parameter.annotation, function), parameter.default)
    return found


def _evaluate(annotation: Any, function: Callable) -> Any:
    holder = types.SimpleNamespace(__annotations__={"hint": annotation})
    names = getattr(inspect.unwrap(function), "__globals__", {})
    try:
        return typing.get_type_hints(holder, names, include_extras=True)["hint"]
    except NameError:
        # Imported for type checkers alone.
        return Any


def _is_field(value: Any) -> bool:
    return type(value).__name__ == "FieldInfo"


def _default(value: Any) -> Schema:
    try:
        return {"default": json.loads(json.dumps(value, default=plain, allow_nan=False))}
    except (AgentError, ValueError):
        return {}


def _of(hint: Any, definitions: Schema) -> Schema:
    origin, args = get_origin(hint) or hint, get_args(hint)
    if origin is Annotated:
        return _of(args[0], definitions)
    if origin in _UNIONS:
        return {"anyOf": [_of(arg, definitions) for arg in args]}
    if origin is Literal:
        return _one_of(list(args))
    if not isinstance(origin, type):
        return {}
    if origin in _SIMPLE:
        return {"type": _SIMPLE[origin]}
    if issubclass(origin, enum.Enum):
        return _one_of([member.value for member in origin])
    if is_model(origin) or dataclasses.is_dataclass(origin) or typing.is_typeddict(origin):
        _define(origin, definitions)
        return {"$ref": f"#/$defs/{origin.__name__}"}
    if issubclass(origin, collections.abc.Mapping):
        return {"type": "object", "additionalProperties": (args and _of(args[-1], definitions)) or True}
    if issubclass(origin, collections.abc.Iterable) and origin is not bytes:
        alike = len(set(args) - {...}) == 1
        return {"type": "array", "items": _of(args[0], definitions) if alike else {}}
    return {}


def _one_of(values: list[Any]) -> Schema:
    kinds = {_SIMPLE.get(type(value)) for value in values}
    return {"enum": values, **({"type": kinds.pop()} if len(kinds) == 1 and None not in kinds else {})}


def _define(kind: Any, definitions: Schema) -> None:
    if kind.__name__ in definitions:
        return
    if is_model(kind):
        schema = kind.model_json_schema()
        definitions.update({kind.__name__: schema} | schema.pop("$defs", {}))
        return
    # Entered first, since a class may contain itself.
    schema = definitions[kind.__name__] = {"type": "object"}
    schema["properties"] = {name: _of(hint, definitions) for name, hint in typing.get_type_hints(kind).items()}
    if typing.is_typeddict(kind):
        schema["required"] = sorted(kind.__required_keys__)
    else:
        fields = dataclasses.fields(kind)
        schema["required"] = [one.name for one in fields if one.default is one.default_factory is dataclasses.MISSING]


def _convert(value: Any, hint: Any) -> Any:
    origin, args = get_origin(hint) or hint, get_args(hint)
    if value is None:
        return None
    if origin is Annotated:
        return _convert(value, args[0])
    if origin in _UNIONS:
        others = [arg for arg in args if arg is not type(None)]
        return _convert(value, others[0]) if len(others) == 1 else value
    if is_model(origin):
        return origin.model_validate(value)
    if dataclasses.is_dataclass(origin):
        hints = typing.get_type_hints(origin)
        return origin(**{name: _convert(item, hints.get(name)) for name, item in value.items()})
    if origin in (list, set, frozenset, tuple):
        return origin(_convert(item, args[0] if len(set(args) - {...}) == 1 else Any) for item in value)
    if origin is dict and args:
        return {name: _convert(item, args[-1]) for name, item in value.items()}
    is_enum = isinstance(origin, type) and issubclass(origin, enum.Enum)
    return origin(value) if is_enum or origin is float else value
