"""Python's values as JSON. pydantic and PyFlink are recognised by their methods, since neither need be there."""

import base64
import dataclasses
import datetime
import decimal
import enum
import importlib
import uuid
from collections.abc import Mapping
from functools import reduce
from typing import Any

from .errors import AgentError

TAG = "$python"
_TEXTS = {
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
    "uuid": (uuid.UUID, uuid.UUID),
    "decimal": (decimal.Decimal, decimal.Decimal),
}
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


def is_model(kind: Any) -> bool:
    return isinstance(kind, type) and hasattr(kind, "model_json_schema")


def plain(value: Any) -> Any:
    """One step towards JSON, for a value that the json module does not know."""
    if is_model(type(value)):
        return value.model_dump(mode="json")
    if dataclasses.is_dataclass(type(value)):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, uuid.UUID | decimal.Decimal):
        return str(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, Mapping):
        return dict(value)
    if type(value).__module__.startswith("pyflink.") and hasattr(value, "as_dict"):
        return value.as_dict() if hasattr(value, "_fields") else list(value)
    raise AgentError(f"A value of type {type(value).__name__} cannot be written as JSON. Use plain data.")


def freeze(value: Any) -> Any:
    """JSON that keeps the value's type, for the journal. This is a stored format."""
    if isinstance(value, enum.Enum):
        return _instance(value, value.name)
    if is_model(type(value)):
        return _instance(value, value.model_dump(mode="json", by_alias=True))
    if dataclasses.is_dataclass(type(value)):
        return _instance(value, freeze(plain(value)))
    if isinstance(value, list):
        return [freeze(item) for item in value]
    if isinstance(value, dict):
        if TAG not in value and all(isinstance(name, str) for name in value):
            return {name: freeze(item) for name, item in value.items()}
        return {TAG: "dict", "value": [[freeze(name), freeze(item)] for name, item in value.items()]}
    if isinstance(value, bytes):
        return {TAG: "bytes", "value": base64.b64encode(value).decode()}
    if isinstance(value, float) and (value.is_integer() or value - value != 0):
        return {TAG: "float", "value": repr(value)}
    for tag, kind in _COLLECTIONS.items():
        if isinstance(value, kind):
            return {TAG: tag, "value": [freeze(item) for item in value]}
    for tag, (kind, _) in _TEXTS.items():
        if isinstance(value, kind):
            return {TAG: tag, "value": plain(value)}
    return value if isinstance(value, str | int | float | None) else freeze(plain(value))


def thaw(frozen: Any) -> Any:
    if isinstance(frozen, list):
        return [thaw(item) for item in frozen]
    if not isinstance(frozen, dict):
        return frozen
    if TAG not in frozen:
        return {name: thaw(item) for name, item in frozen.items()}
    tag, value = frozen[TAG], thaw(frozen["value"])
    if tag == "instance":
        return _rebuild(frozen["class"], value)
    if tag in _TEXTS:
        return _TEXTS[tag][1](value)
    return {**_COLLECTIONS, "dict": dict, "float": float, "bytes": base64.b64decode}[tag](value)


def _instance(value: Any, contents: Any) -> dict[str, Any]:
    kind = type(value)
    if "<locals>" in kind.__qualname__:
        raise AgentError(f"A replay could not find the class {kind.__name__}. Define it at the top of its module.")
    return {TAG: "instance", "class": f"{kind.__module__}:{kind.__qualname__}", "value": contents}


def _rebuild(name: str, contents: Any) -> Any:
    module, path = name.split(":")
    kind = reduce(getattr, path.split("."), importlib.import_module(module))
    if is_model(kind):
        return kind.model_validate(contents)
    if issubclass(kind, enum.Enum):
        return kind[contents]
    value = object.__new__(kind)
    for field in dataclasses.fields(kind):
        object.__setattr__(value, field.name, contents[field.name])
    return value
