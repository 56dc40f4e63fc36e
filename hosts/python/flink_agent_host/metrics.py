"""Flink Agents' metric groups, on the runtime's counters and gauges."""

from types import SimpleNamespace

from .channel import Ask


class MetricGroup:
    """A subgroup's name becomes a prefix of its metrics' names."""

    def __init__(self, ask: Ask, prefix: str = "") -> None:
        self._ask = ask
        self._prefix = prefix

    def get_sub_group(self, name: str, value: str | None = None) -> "MetricGroup":
        return MetricGroup(self._ask, f"{self._prefix}{name}_" + (f"{value}_" if value else ""))

    def get_counter(self, name: str) -> SimpleNamespace:
        return SimpleNamespace(inc=lambda n=1: self._count(name, n), dec=lambda n=1: self._count(name, -n))

    def get_meter(self, name: str) -> SimpleNamespace:
        return SimpleNamespace(mark=lambda n=1: self._count(name, n))

    def get_gauge(self, name: str) -> SimpleNamespace:
        return SimpleNamespace(update=lambda value: self._ask("gauge", name=self._prefix + name, value=value))

    def get_histogram(self, name: str, window_size: int = 100) -> SimpleNamespace:
        def update(value: float) -> None:
            self._count(f"{name}_sum", value)
            self._count(f"{name}_count", 1)

        return SimpleNamespace(update=update)

    def _count(self, name: str, amount: float) -> None:
        self._ask("count", name=self._prefix + name, amount=amount)
