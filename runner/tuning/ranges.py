"""The values that a tuned parameter may take, and how a grid states them."""

import math
from dataclasses import dataclass
from typing import Any

from runner.grid import scalars
from runner.grid.error_list import ErrorList
from runner.grid.parameters import Parameter, show
from runner.grid.yaml_tree import Node

Values = dict[str, Any]
"""Values of the tuned parameters, as a grid would give them. A parameter that is absent has its default."""

_LEVELS = 1000
"""A real value is rounded to at least this many levels, so that a paper can print exactly what ran."""
_MOST_CHOICES = 100
_LARGEST = 1e15


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    log: bool = False
    integer: bool = False
    per_dimension: bool = False
    """The ends are factors of the dimension, as in `18*D`."""

    @property
    def _span(self) -> tuple[float, float]:
        """On the scale that is searched. The ends of an integer range get as much room as the others."""
        low, high = self.low - 0.5 * self.integer, self.high + 0.5 * self.integer
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def at(self, position: float) -> Any:
        """Return the value at a position from 0 to 1."""
        low, high = self._span
        value = low + position * (high - low)
        value, width = (math.exp(value), math.exp(value) * (high - low)) if self.log else (value, high - low)
        decimals = 0 if self.integer else -math.floor(math.log10(width / _LEVELS))
        return self._written(min(max(round(value, decimals), self.low), self.high))

    def position(self, value: Any) -> float | None:
        """Return the nearest position, or None for a value of another kind."""
        if isinstance(value, str) and self.per_dimension and value.endswith("*D"):
            value = float(value.removesuffix("*D"))
        elif self.per_dimension or type(value) not in (int, float) or math.isnan(value):
            return None
        (low, high), value = self._span, min(max(value, self.low), self.high)
        return float(((math.log(value) if self.log else value) - low) / (high - low))

    def _written(self, number: float) -> Any:
        return f"{int(number)}*D" if self.per_dimension else int(number) if self.integer else number + 0.0

    @property
    def extremes(self) -> list[Any]:
        return [self._written(self.low), self._written(self.high)]

    def __str__(self) -> str:
        kind = ", integer" * (self.integer and not self.per_dimension) + ", logarithmic" * self.log
        return " to ".join(map(show, self.extremes)) + kind


@dataclass(frozen=True)
class Choices:
    values: list[Any]

    def at(self, position: float) -> Any:
        return self.values[min(int(position * len(self.values)), len(self.values) - 1)]

    def position(self, value: Any) -> float | None:
        shown = [show(each) for each in self.values]
        return (shown.index(show(value)) + 0.5) / len(shown) if show(value) in shown else None

    @property
    def extremes(self) -> list[Any]:
        return self.values

    def __str__(self) -> str:
        return ", ".join(map(show, self.values))


Range = Interval | Choices


def read_range(node: Node, parameter: Parameter, error_list: ErrorList) -> Range:
    """Raises ValueError with the cause."""
    if isinstance(node.value, list):
        return _read_choices(node, parameter)
    if not isinstance(node.value, dict):
        raise ValueError(f"expected a range such as {{low: 0, high: 1}} or a list of choices, got {node}")
    keys = scalars.keyed(node.value, ("low", "high", "log", "integer"), "key of a range", error_list)
    if not {"low", "high"} <= keys.keys():
        raise ValueError("a range needs `low` and `high`")
    if parameter.choices or parameter.is_sequence or parameter.kinds in ([bool], [str]):
        raise ValueError("it is not a number, so list its choices, as in [first, second]")
    log, ends = "log" in keys and scalars.boolean(keys["log"]), (keys["low"], keys["high"])
    if _is_integer(keys, parameter):
        interval = _integer_interval(scalars.count(ends[0]), scalars.count(ends[1]), log, parameter)
    else:
        interval = Interval(scalars.number(ends[0]), scalars.number(ends[1]), log)
    if not interval.low < interval.high:
        raise ValueError(f"`low` must be below `high`, got {ends[0]} and {ends[1]}")
    if max(-interval.low, interval.high) > _LARGEST:
        raise ValueError(f"the ends of a range must lie within ±{_LARGEST:g}")
    if log and interval.low <= 0:
        raise ValueError(f"a logarithmic range must be above 0, but `low` is {ends[0]}")
    return interval


def _read_choices(node: Node, parameter: Parameter) -> Choices:
    values = [as_written(parameter.read(item)) for item in scalars.items(node, decimals=True)]
    if not 2 <= len(values) <= _MOST_CHOICES:
        raise ValueError(f"expected 2 to {_MOST_CHOICES} choices, got {len(values)}")
    if len(set(map(show, values))) < len(values):
        raise ValueError(f"the choices {node} repeat a value")
    return Choices(values)


def as_written(value: Any) -> Any:
    """Return a parameter's value in the form that a grid or `minimize` takes."""
    if isinstance(value, scalars.Count):
        return str(value) if value.per_dimension else value.at(1)
    return value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, tuple) else value


def _is_integer(keys: dict[str, Node], parameter: Parameter) -> bool:
    if parameter.kinds == [int]:
        if "integer" in keys and not scalars.boolean(keys["integer"]):
            raise ValueError("it takes only integers, so remove `integer: false`")
        return True
    if "integer" in keys:
        return scalars.boolean(keys["integer"])
    if parameter.kinds == [float] or type(parameter.default) is float:
        return False
    if any(type(keys[end].value) is float for end in ("low", "high")):
        return False
    if type(parameter.default) is not int:
        raise ValueError("nothing shows whether it is an integer; add `integer: true` or `integer: false`")
    return True


def _integer_interval(low: scalars.Count, high: scalars.Count, log: bool, parameter: Parameter) -> Interval:
    if low.per_dimension != high.per_dimension:
        raise ValueError(f"write both ends as factors of D, or neither; got {low} and {high}")
    if low.per_dimension and parameter.kinds != [int]:
        raise ValueError("only a parameter that is annotated as `int` can be a factor of D")
    if low.factor.denominator != 1 or high.factor.denominator != 1:
        raise ValueError(f"the factors of D must be integers, got {low} and {high}")
    return Interval(int(low.factor), int(high.factor), log, integer=True, per_dimension=low.per_dimension)
