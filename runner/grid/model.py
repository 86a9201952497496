"""The classes of a checked grid: `Grid`, and a `Cell` for each algorithm on each problem."""

import functools
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from desp_simd.ladders import COCO_ERRORS
from functions.function import box
from runner.common.protocols import DenseTrace, thousandths
from runner.common.run_ids import canonical, digest
from runner.plugins.plugin import Plugin


def _describe(value: Any) -> Any:
    """For the defaults of users' code that JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return getattr(value, "__qualname__", type(value).__qualname__)


def as_json(settings: dict[str, Any]) -> str:
    return json.dumps(settings, default=_describe, ensure_ascii=False, skipkeys=True)


@dataclass(frozen=True)
class Choice:
    """An algorithm or a function, with its settings at one dimension."""

    label: str
    source: str | Plugin
    """The name of a built-in, or the user's code."""
    arguments: dict[str, Any]
    """The parameters that were set."""
    params: str
    """JSON for the results."""
    identity: dict[str, Any]
    """All that decides a result. Defaults are left out, so that a new parameter renames no stored run."""
    line: int | None


@dataclass(frozen=True)
class AlgorithmChoice(Choice):
    population: int | None
    archived: int
    evaluations_per_generation: int | None
    counts_generations: bool
    built_in: str | None = None
    """The name of the built-in that it is, or that it derives from."""
    own_stages: tuple[str, ...] = ()
    had_ignored_stages: bool = False
    full_label: str = ""
    """The label with `measure`, which it needs only beside the same algorithm without that."""


@dataclass(frozen=True)
class Constraint:
    """Users' code that returns values which must be ≤ 0."""

    plugin: Plugin
    arguments: dict[str, Any]
    vectorized: bool
    args: tuple[Any, ...] = ()


@dataclass(frozen=True)
class ProblemOptions:
    """What a real problem adds to a function and its box. The defaults add nothing."""

    maximize: bool = False
    integers: tuple[int, ...] = ()
    log_scale: tuple[int, ...] = ()
    x0: tuple[float, ...] | None = None
    on_error: str = "fail"
    constraints: tuple[Constraint, ...] = ()
    returns_constraints: bool = False
    """The objective gives them, after its value."""
    has_own_constraints: bool = False
    """It is a built-in that comes with some."""
    args: tuple[Any, ...] = ()

    @property
    def constrained(self) -> bool:
        return bool(self.constraints) or self.returns_constraints or self.has_own_constraints


@dataclass(frozen=True)
class FunctionChoice(Choice):
    dimension: int
    bounds: Any
    optimum: float | None
    vectorized: bool
    nanoseconds: float | None
    """A guess at the cost of one evaluation."""
    terms: ProblemOptions
    free_variables: int
    """Those that are not fixed: the dimension that the algorithm sees."""

    @property
    def least_score(self) -> float | None:
        """The optimum as an algorithm sees it, which always minimises."""
        return -self.optimum if self.terms.maximize and self.optimum is not None else self.optimum

    @functools.cached_property
    def has_integers(self) -> bool:
        """Whether the algorithm is told of any: those that are fixed or on a log scale do not count."""
        lower, upper = box(self.bounds, self.dimension)
        whole = {*self.terms.integers} - {*self.terms.log_scale}
        return any(np.ceil(lower[j]) < np.floor(upper[j]) for j in whole)

    @functools.cached_property
    def plugins(self) -> list[Plugin]:
        own = [self.source] if isinstance(self.source, Plugin) else []
        return own + [constraint.plugin for constraint in self.terms.constraints]

    @functools.cached_property
    def key(self) -> str:
        return digest(canonical([self.identity, self.dimension]))


@dataclass(frozen=True, eq=False)
class Cell:
    """A configuration: one algorithm on one function at one dimension, with a run for each seed."""

    algorithm: AlgorithmChoice
    function: FunctionChoice
    budget: int | None
    generations: int | None
    target: float | None
    recorded: tuple[int, ...] = ()
    """The evaluation counts that its traces hold beyond the usual ones."""
    corrections: tuple[str, ...] = ()
    """The bug fixes that changed the results of these runs, and so must change their ids."""
    data_files: str | None = None
    """Tells its runs from stored ones that read other data; see `runner.api.data_file_ids`."""
    dense_trace: DenseTrace | None = None
    """Names further recording points, which are too many to list in every run's settings."""
    time_limit: float | None = None
    """In seconds. Unlike a timeout, it is a regular end of the run."""

    @property
    def recorded_counts(self) -> list[int]:
        is_dense = self.dense_trace == "thousandths"
        return [*self.recorded, *(thousandths(self.budget) if is_dense and self.budget else ())]

    @property
    def recorded_errors(self) -> list[float]:
        return COCO_ERRORS if self.dense_trace == "coco" else []

    @functools.cached_property
    def settings(self) -> str:
        limits = {"budget": self.budget, "generations": self.generations, "target": self.target}
        limits["time_limit"] = self.time_limit
        marks = {"recorded": self.recorded, "corrections": self.corrections, "data_files": self.data_files}
        marks["dense_trace"] = self.dense_trace
        more = limits | {name: mark or None for name, mark in marks.items()}
        return canonical(
            {
                "algorithm": self.algorithm.identity,
                "function": self.function.identity,
                "dimension": self.function.dimension,
                **{name: value for name, value in more.items() if value is not None},
            }
        )

    @functools.cached_property
    def key(self) -> str:
        return digest(self.settings)

    @property
    def plugins(self) -> list[Plugin]:
        source = self.algorithm.source
        return [source, *self.function.plugins] if isinstance(source, Plugin) else self.function.plugins

    def __str__(self) -> str:
        return f"{self.algorithm.label} on {self.function.label} at D={self.function.dimension}"


@dataclass(frozen=True)
class Grid:
    seeds: dict[Cell, tuple[int, ...]]
    """Every cell, in the order of the file, with its seeds."""
    timeout: float | None
    text: str = field(repr=False)
    protocol: str | None = None
    budgets: tuple[str, ...] = ()
    """Their names, if the grid lists several."""
    report: dict[str, Any] = field(default_factory=dict)
    tuning: dict[str, Any] = field(default_factory=dict)
    """The summary of the tuning that has asked for these runs."""
