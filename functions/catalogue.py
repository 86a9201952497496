"""Every built-in function by name."""

import difflib
import re
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from functions.classical import PAPER
from functions.function import Definition, Function, Setting, box

DEFINITIONS: dict[str, Definition] = {definition.name: definition for definition in PAPER}


def _plain(name: str) -> str:
    """`Schwefel's 2.26` and `schwefel_2_26` are one name."""
    return re.sub(r"['’]s\b|[\s_.-]", "", name.casefold())


_BY_NAME = {_plain(name): d for d in DEFINITIONS.values() for name in (d.name, d.alias) if name}
SUITES = list(dict.fromkeys(definition.suite for definition in DEFINITIONS.values()))


def find(name: str) -> Definition:
    if _plain(name) in _BY_NAME:
        return _BY_NAME[_plain(name)]
    nearest = difflib.get_close_matches(name.casefold(), [*DEFINITIONS, *SUITES], n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else "`runner list` shows them all"
    raise ValueError(f"unknown function {name!r}; {hint}")


def expand(name: str) -> list[Definition]:
    """The members of a suite, or the one function of this name."""
    return [d for d in DEFINITIONS.values() if _plain(d.suite) == _plain(name)] or [find(name)]


def configure(
    definition: Definition, dimension: int | None, bounds: ArrayLike | None, **options: Any
) -> Setting:
    fixed = definition.fixed_dimension
    dimension = fixed if dimension is None else dimension
    if not isinstance(dimension, Integral) or dimension < 1:
        raise ValueError(f"{definition.name} needs a whole dimension of at least 1, got {dimension!r}")
    if fixed not in (None, dimension):
        raise ValueError(f"{definition.name} exists only at dimension {fixed}, not {dimension}")
    for option in options.keys() - definition.options.keys():
        raise ValueError(f"{definition.name} has no option {option!r}")
    lower, upper = box(definition.bounds if bounds is None else bounds, int(dimension))
    return definition.configure(lower, upper, **{**definition.options, **options})


def get(
    name: str, dimension: int | None = None, *, bounds: ArrayLike | None = None, **options: Any
) -> Function:
    """A built-in function, by its name or its number in the paper.

    >>> f = get("ackley", dimension=30)
    >>> f([0.0] * 30), f.optimum
    (0.0, 0.0)
    """
    definition = find(name)
    setting = configure(definition, dimension, bounds, **options)
    batch = definition.build(setting, definition.fetch())
    return Function(definition.name, setting.lower, setting.upper, setting.optimum, batch)
