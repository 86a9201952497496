"""Expands the entries into every configuration (`Cell`), and checks each combination."""

import collections
from dataclasses import dataclass, replace

import numpy as np

from algorithms.adapters import LIBRARIES
from runner.common.protocols import Protocol, recording
from runner.common.run_ids import canonical
from runner.grid import limits
from runner.grid.algorithm_entries import AlgorithmEntry
from runner.grid.error_list import ErrorList
from runner.grid.function_entries import FunctionEntry
from runner.grid.model import AlgorithmChoice, Cell, FunctionChoice
from runner.grid.parameters import show
from runner.grid.scalars import Count
from runner.plugins.library_plugin import LibraryPlugin

Seeds = tuple[int, ...]

_POPULATION_ARRAYS = 4  # Points, trials, and room for a checkpoint.
_ARCHIVE_ARRAYS = 2
_STAND_IN_DIMENSION = 10  # Lets the rest be checked when the dimensions are at fault.


@dataclass(frozen=True)
class FunctionRuns:
    function: FunctionEntry
    dimensions: tuple[int, ...]
    seeds: Seeds


@dataclass(frozen=True)
class Limits:
    budgets: tuple[Count, ...]
    generations: Count | None
    target: float | None
    lines: dict[str, int | None]
    """Of the keys that the grid has."""
    protocol: Protocol | None
    time_limit: float | None = None

    def at(self, dimension: int, error_list: ErrorList) -> list[tuple[int | None, int | None, float | None]]:
        """Return the budget, the generations and the target, once for each distinct budget."""
        generations = self._count("generations", self.generations, dimension, error_list)
        budgets = [self._count("budget", count, dimension, error_list) for count in self.budgets or [None]]
        return [(budget, generations, self.target) for budget in dict.fromkeys(budgets)]

    def _count(self, key: str, count: Count | None, dimension: int, error_list: ErrorList) -> int | None:
        if key == "budget" and self.protocol and self.protocol.has_budget and key not in self.lines:
            if (budget := self.protocol.budget(dimension)) is None:
                cause = f"{self.protocol.name} has no budget for D={dimension}; give `budget`"
                error_list.add(self.lines["protocol"], cause)
            return budget
        if count:
            with error_list.at(self.lines[key], key):
                if not 1 <= (value := count.at(dimension)) <= limits.EVALUATIONS:
                    raise ValueError(f"must be from 1 to {limits.EVALUATIONS:.0e}, got {count}")
                return int(value)
        return None


def expand(
    algorithms: list[AlgorithmEntry], functions: list[FunctionRuns], run_limits: Limits, error_list: ErrorList
) -> dict[Cell, Seeds]:
    per_algorithm = sum(
        p.function.sweep.size * (len(p.dimensions) or 1) * (len(p.seeds) or 1) for p in functions
    )
    runs = max(sum(algorithm.sweep.size for algorithm in algorithms), 1) * max(per_algorithm, 1)
    runs *= len(run_limits.budgets) or 1
    if runs > limits.RUNS:
        cause = f"the grid has {runs:,} runs; one grid may have {limits.RUNS:,}, so split it"
        error_list.add(run_limits.lines.get("seeds"), cause)
        return {}
    problems = _choose_functions(functions, run_limits, error_list)
    dimensions = list(dict.fromkeys(function.dimension for function, _ in problems)) or [_STAND_IN_DIMENSION]
    searched = list(dict.fromkeys(function.free_variables for function, _ in problems)) or dimensions
    all_ends = {D: run_limits.at(D, error_list) for D in dimensions}
    cells = {}
    for by_dimension in _choose_algorithms(algorithms, searched, run_limits, error_list):
        for function, seeds in problems:
            if algorithm := by_dimension.get(function.free_variables):
                for ends in all_ends[function.dimension]:
                    cell = configuration(algorithm, function, ends, run_limits.protocol, error_list)
                    cells[replace(cell, time_limit=limit) if (limit := run_limits.time_limit) else cell] = (
                        seeds
                    )
    return cells


def configuration(
    algorithm: AlgorithmChoice,
    function: FunctionChoice,
    ends: tuple[int | None, int | None, float | None],
    protocol: Protocol | None,
    error_list: ErrorList,
) -> Cell:
    """`ends` are the budget, the generations and the target."""
    corrections = _check_together(algorithm, function, ends[0], error_list)
    recorded, dense = recording(protocol, function.dimension, ends[0], algorithm.population)
    return Cell(algorithm, function, *ends, recorded, corrections, dense_trace=dense)


def _check_together(
    algorithm: AlgorithmChoice, function: FunctionChoice, budget: int | None, error_list: ErrorList
) -> tuple[str, ...]:
    """Returns the cell's corrections."""
    if not isinstance(algorithm.source, LibraryPlugin):
        reads_integers = algorithm.built_in == "cmaes" and function.has_integers
        return ("integers",) * reads_integers + ("stages",) * algorithm.had_ignored_stages
    library, options = LIBRARIES[algorithm.source.name], dict(algorithm.arguments)
    method = options.pop("method", library.default_method)
    with error_list.at(algorithm.line, library.name):
        library.check_size(method, options, function.free_variables, budget or 0)
    return tuple(library.corrections(method, options, function.has_integers, function.terms.constrained))


def _choose_functions(
    functions: list[FunctionRuns], run_limits: Limits, error_list: ErrorList
) -> list[tuple[FunctionChoice, Seeds]]:
    chosen = []
    for function_runs in functions:
        for setting in function_runs.function.settings(error_list):
            for dimension in function_runs.dimensions or [_STAND_IN_DIMENSION]:
                if choice := function_runs.function.choose(setting, dimension, error_list):
                    chosen.append((choice, function_runs))
    # Bounds go into a label only where it would otherwise name two functions.
    bounds_by_label = collections.defaultdict(set)
    for choice, _ in chosen:
        bounds_by_label[choice.label, choice.dimension].add(canonical(choice.identity["bounds"]))
    shared = {label for (label, _), bounds in bounds_by_label.items() if len(bounds) > 1}
    problems, seen = [], _DuplicateCheck(error_list)
    for choice, function_runs in chosen:
        function = function_runs.function
        if (
            choice.label in shared
            and not function.entry.label
            and function.bounds
            and np.ndim(function.bounds) == 1
        ):
            choice = replace(choice, label=f"{choice.label} on {show(function.bounds)}")
        if run_limits.target is not None and choice.optimum is None:
            hint = "; the protocol sets one, unless you write `target: null`" * bool(run_limits.protocol)
            cause = f"`target` is a distance from the optimum, but the optimum of {choice.label} is not known"
            error_list.add(choice.line, cause + hint)
        seen.add(choice, choice.dimension)
        problems.append((choice, function_runs.seeds))
    return problems


def _choose_algorithms(
    algorithms: list[AlgorithmEntry], dimensions: list[int], run_limits: Limits, error_list: ErrorList
) -> list[dict[int, AlgorithmChoice]]:
    chosen, seen = [], _DuplicateCheck(error_list)
    for algorithm in algorithms:
        if run_limits.generations and algorithm.kind is None:
            cause = f"{algorithm.name} is a plain function, so `generations` cannot limit it; use `budget`"
            error_list.add(algorithm.entry.line, cause)
        for setting in algorithm.sweep:
            choices = {D: choice for D in dimensions if (choice := algorithm.choose(setting, D, error_list))}
            chosen.append(choices)
    uses = collections.Counter((choice.label, D) for choices in chosen for D, choice in choices.items())
    for choices in chosen:
        for dimension, choice in choices.items():
            if uses[choice.label, dimension] > 1:
                choices[dimension] = replace(choice, label=choice.full_label)
            seen.add(choices[dimension], dimension)
            check_memory(choice, dimension, error_list)
    return chosen


def check_memory(algorithm: AlgorithmChoice, dimension: int, error_list: ErrorList) -> None:
    rows = _POPULATION_ARRAYS * (algorithm.population or 1) + _ARCHIVE_ARRAYS * algorithm.archived
    if (size := 8 * rows * (dimension + 1)) > limits.RUN_BYTES:
        archive = f" and archive of {algorithm.archived:,}" if algorithm.archived else ""
        error_list.add(
            algorithm.line,
            f"{algorithm.label} at D={dimension} needs about {size // 2**30:,} GiB for its population of "
            f"{algorithm.population:,}{archive}; a run may use {limits.RUN_BYTES // 2**30} GiB: "
            "lower population_size",
        )


class _DuplicateCheck:
    """Refuses two entries for one setting, and one label for two settings."""

    def __init__(self, error_list: ErrorList) -> None:
        self._error_list = error_list
        self._by_identity: dict[tuple[str, int], AlgorithmChoice | FunctionChoice] = {}
        self._by_label: dict[tuple[str, int], AlgorithmChoice | FunctionChoice] = {}
        self._reported: set[tuple[int | None, str]] = set()

    def add(self, choice: AlgorithmChoice | FunctionChoice, dimension: int) -> None:
        twin = self._by_identity.setdefault((canonical(choice.identity), dimension), choice)
        namesake = self._by_label.setdefault((choice.label, dimension), choice)
        if (twin is choice and namesake is choice) or (choice.line, choice.label) in self._reported:
            return
        self._reported.add((choice.line, choice.label))
        other = namesake if twin is choice else twin
        where = f" on line {other.line}" if other.line else ""
        if twin is choice:
            cause = f"the label {choice.label!r} already names another setting{where}; set a `label`"
        else:
            cause = f"{choice.label} repeats the runs of {other.label}{where} at D={dimension}; remove one"
        self._error_list.add(choice.line, cause)
