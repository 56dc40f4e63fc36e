"""Sensory and short-term memory. The runtime holds both."""

from typing import Any

from . import upstream
from .channel import Ask
from .errors import AgentError


class Memory:
    """One memory, seen from a path in it."""

    def __init__(self, ask: Ask, name: str, prefix: str = "") -> None:
        self._ask = ask
        self._name = name
        self._prefix = prefix

    def get(self, path_or_ref: Any) -> Any:
        path = self._full(path_or_ref) if isinstance(path_or_ref, str) else path_or_ref.path
        return self._at(path)._wrap(self._request("memory_get", path))

    def set(self, path: str, value: Any) -> Any:
        self._request("memory_set", self._full(path), value=value)
        return upstream.memory_ref(self._name, self._full(path))

    def delete(self, path: str) -> None:
        self._request("memory_delete", self._full(path))

    def new_object(self, path: str, *, overwrite: bool = False) -> "Memory":
        if not isinstance(self.get(path), dict):
            if self.is_exist(path) and not overwrite:
                raise AgentError(f"Memory at {self._full(path)} is not an object. Pass overwrite=True to replace it.")
            self.set(path, {})
        return self._at(self._full(path))

    def is_exist(self, path: str) -> bool:
        return self._request("memory_exists", self._full(path))

    def get_field_names(self) -> list[str]:
        return sorted(self._request("memory_fields", self._prefix))

    def get_fields(self) -> dict[str, Any]:
        return {name: self.get(name) for name in self.get_field_names()}

    def _request(self, method: str, path: str, **params: Any) -> Any:
        return self._ask(method, memory=self._name, path=path, **params)

    def _full(self, path: str) -> str:
        return ".".join(filter(None, [self._prefix, path]))

    def _at(self, path: str) -> "Memory":
        return Memory(self._ask, self._name, path)

    def _wrap(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        branch = Branch({name: self._at(self._full(name))._wrap(item) for name, item in value.items()})
        branch._memory = self
        return branch


class Branch(dict):
    """A copy of an object in memory.

    Flink Agents tells a stored dictionary from a nested MemoryObject. JSON does not, so this serves as either.
    """

    _memory: Memory

    def get(self, path: Any, default: Any = None) -> Any:
        if path in self or not isinstance(path, str):
            return self._memory.get(path) if hasattr(path, "path") else super().get(path, default)
        first, _, rest = path.partition(".")
        child = super().get(first)
        return child.get(rest, default) if isinstance(child, dict) else default

    def set(self, path: str, value: Any) -> Any:
        return self._refreshed(path, self._memory.set(path, value))

    def new_object(self, path: str, *, overwrite: bool = False) -> Memory:
        return self._refreshed(path, self._memory.new_object(path, overwrite=overwrite))

    def is_exist(self, path: str) -> bool:
        return self._memory.is_exist(path)

    def get_field_names(self) -> list[str]:
        return self._memory.get_field_names()

    def get_fields(self) -> dict[str, Any]:
        return self._memory.get_fields()

    def __reduce__(self) -> tuple:
        """A copy is a plain dictionary, since the socket cannot be copied."""
        return dict, (dict(self),)

    def _refreshed(self, path: str, result: Any) -> Any:
        field = path.partition(".")[0]
        self[field] = self._memory.get(field)
        return result
