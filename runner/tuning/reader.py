"""Reads a grid's `tune` and `tuning`, and checks them before anything runs."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from desp_simd.names import meant
from runner.common.run_ids import canonical
from runner.errors import GridError, tell
from runner.grid import scalars
from runner.grid.algorithm_entries import AlgorithmEntry, own_signature, read_algorithm
from runner.grid.error_list import ErrorList
from runner.grid.loader import KEYS, GridTree
from runner.grid.model import Cell, Grid
from runner.grid.parameters import REQUIRED, Parameter, Sweep, show
from runner.grid.problem_options import prefixed
from runner.grid.yaml_tree import Node
from runner.tuning.algorithm import TunedAlgorithm
from runner.tuning.racing import FIRST_TEST, first_candidates
from runner.tuning.ranges import Choices, Interval, Range, Values, read_range

MOST_PARAMETERS = 50
MOST_RUNS = 200_000
MOST_SEED = 10**6
_SEEDS = 25
"""Of the test and of tuned.yaml, unless the grid says otherwise."""
_TEST_KEYS = ("protocol", "functions", "dimensions", "seeds", "budget", "generations", "target")
_COMBINATIONS = 30
_EXAMPLE = "{name: de, tune: {F: {low: 0.1, high: 1}}}"


@dataclass(frozen=True)
class TuningGrid:
    algorithm: TunedAlgorithm
    ranges: dict[str, Range]
    start: Values
    """The first candidate. It is empty, which means the defaults, unless a tuned parameter has none."""
    runs: int
    seed: int
    training: Grid
    """The first candidate on each training problem."""
    test: Grid | None
    """The first candidate and the grid's other algorithms on the test problems."""
    final: dict[str, Any]
    """The keys of tuned.yaml, without the winner. Its first algorithm is the first candidate."""
    final_labels: dict[tuple[int, str], str]
    """The labels of its algorithms, by their dimension and identity."""
    folder: str
    """The one from which the grid names its plug-ins."""

    @property
    def has_test_protocol(self) -> bool:
        """Whether the test is a competition's. A protocol that it only inherits is the training's."""
        return bool(self.test and self.test.protocol != self.training.protocol)

    @property
    def problems(self) -> list[Cell]:
        return list(self.training.seeds)

    @property
    def test_problems(self) -> list[Cell]:
        cells = list(self.test.seeds) if self.test else []
        return [cell for cell in cells if cell.algorithm.label == cells[0].algorithm.label]

    @property
    def dimensions(self) -> list[int]:
        """Those at which a candidate must be valid."""
        return list(dict.fromkeys(c.function.free_variables for c in self.problems + self.test_problems))

    def defaults(self, with_test: bool = True) -> dict[str, list[Any]]:
        """Return each tuned parameter's distinct defaults. There are several if they depend on D."""
        cells = self.problems + self.test_problems * with_test
        params = {c.function.free_variables: json.loads(c.algorithm.params) for c in cells}
        found = {}
        for name, each in self.ranges.items():
            own = {dimension: values[name] for dimension, values in params.items() if name in values}
            if isinstance(each, Interval) and each.per_dimension:
                factors = {v / D if type(v) is int else math.nan for D, v in own.items()}
                factor = factors.pop() if len(factors) == 1 else math.nan
                if factor.is_integer() and self._doubled().get(name) == factor * 2 * self.dimensions[0]:
                    own = dict.fromkeys(own, f"{factor:.0f}*D")
            found[name] = list({show(value): value for value in own.values()}.values())
        return found

    def _doubled(self) -> Values:
        """Return the defaults at twice the first dimension. At D = 10 alone, 30 looks like 3*D."""
        other = 2 * self.dimensions[0]
        try:
            return dict(json.loads(self.algorithm.choices(self.start, [other])[other].params))
        except GridError:
            return {}

    def constant_defaults(self) -> Values:
        """Return the defaults that can be written once for all dimensions."""
        doubled, single = self._doubled(), {n: own[0] for n, own in self.defaults().items() if len(own) == 1}
        return {n: v for n, v in single.items() if doubled.get(n, v) == v or str(v).endswith("*D")}

    def default_values(self) -> Values:
        """Return one value for each default that is known, as the parent of candidates near the defaults."""
        first = self.problems[0].function.free_variables
        values = {name: own[0] for name, own in self.defaults(with_test=False).items() if own}
        for name, each in self.ranges.items():
            if isinstance(each, Interval) and each.per_dimension and type(values.get(name)) is int:
                values[name] = f"{round(values[name] / first)}*D"
        return values


def read_tuning(tree: GridTree, adopt: Callable[[Grid], Grid]) -> TuningGrid:
    """`adopt` gives a grid the run ids that its results folder knows. Raises GridError."""
    error_list, keys = tree.context.error_list, tree.root.value
    settings = _settings(_get(keys, "tuning"), tree)
    node, tune, others = _split_algorithms(_get(keys, "algorithms"), tree)
    entry, ranges = _read_entry(node, tune, tree)
    runs, seed = _read_numbers(settings, len(ranges), error_list)
    error_list.raise_any()

    parameters = entry.signature.parameters
    start = {
        n: ranges[n].at(0.5) for n in ranges if parameters.get(n, Parameter(default=0)).default is REQUIRED
    }
    first = replace(node, value=node.value | {name: Node(value, node.line) for name, value in start.items()})
    base = tree.with_keys({"tuning": None, "algorithms": [first, *others]})
    final = _with_test(base, settings["test"]) if "test" in settings else base
    if not (_get(final.root.value, "seeds") or _get(final.root.value, "protocol")):
        final = final.with_keys({"seeds": _SEEDS})
    winner_label = TunedAlgorithm(entry).winner_label
    final = _without_baseline(final, winner_label)
    training = base.with_keys({"algorithms": [first], "seeds": 1, "report": None}).read()
    test = final.read()
    labels, report = [cell.algorithm.label for cell in test.seeds], dict(test.report)
    if meant(winner_label, labels):
        error_list.add(node.line, f"the label {winner_label} is kept for the winner; change the other's")
    # Without a test, only the defaults and the winner are compared.
    if "test" not in settings and meant(report.pop("baseline", ""), labels) == labels[0]:
        report["baseline"] = TunedAlgorithm(entry).defaults_label
    if training.budgets or test.budgets:
        error_list.add((_get(keys, "budget") or tree.root).line, "budget: a tuning takes one, not a list")
    # A race needs only final results, so it spares a protocol's recording points.
    plain = {replace(cell, recorded=(), dense_trace=None): () for cell in training.seeds}
    training, test = adopt(replace(training, seeds=dict(plain), report=report)), adopt(test)
    if not tree.text:
        training = replace(training, text=json.dumps(tree.root.plain(), indent=2, default=repr))

    source = next(iter(training.seeds)).algorithm.source
    entry = replace(entry, entry=replace(entry.entry, plugin=None if isinstance(source, str) else source))
    grids = training, test if "test" in settings else None
    known = {
        (c.function.free_variables, canonical(c.algorithm.identity)): c.algorithm.label for c in test.seeds
    }
    grid = TuningGrid(
        TunedAlgorithm(entry),
        ranges,
        start,
        runs,
        seed,
        *grids,
        _keys(final),
        known,
        str(tree.context.folder),
    )
    _check_extremes(grid, tune, error_list)
    error_list.raise_any()
    for note in _notes(grid, bool(others), settings.get("test")):
        tell(f"Note: {note}")
    return grid


def _without_baseline(tree: GridTree, label: str) -> GridTree:
    """The winner is the baseline anyway, and it is not yet among the grid's algorithms."""
    report = _get(tree.root.value, "report")
    if not (report and isinstance(report.value, dict) and (baseline := _get(report.value, "baseline"))):
        return tree
    if not meant(str(baseline.value), [label]):
        return tree
    rest = {key: node for key, node in report.value.items() if node is not baseline}
    return tree.with_keys({"report": replace(report, value=rest) if rest else None})


def _notes(grid: TuningGrid, has_others: bool, test: Node | None) -> Iterator[str]:
    """Yield what is valid, but may not be what the user meant."""
    for name, each in grid.ranges.items():
        if isinstance(each, Choices) and [type(value) in (int, float) for value in each.values] == [True] * 2:
            low, high = map(show, sorted(each.values))
            yield f"{name} has only two choices. For a range, write {{low: {low}, high: {high}}}."
    if has_others and not test:
        yield "Without a `test`, the grid's other algorithms do not run. They are kept in tuned.yaml."
    if test and (asked := _get(test.value, "dimensions")) and not _get(test.value, "functions"):
        own = sorted({cell.function.dimension for cell in grid.test_problems})
        if not {*map(str, own)} <= {*map(str, np.ravel(asked.plain()))}:
            dimensions = ", ".join(map(str, own))
            yield f"Some functions have dimensions of their own, so the test runs at D = {dimensions}."


def _keys(tree: GridTree) -> dict[str, Any]:
    """Return the grid as plain data, without the keys that only hold anchors."""
    keys = {name: node.plain() for key, node in tree.root.value.items() if (name := meant(key, KEYS))}
    return dict(json.loads(json.dumps({name: keys[name] for name in KEYS if name in keys}, default=_named)))


def _named(value: Any) -> Any:
    """A grid file cannot hold an object from a notebook."""
    return f"YOUR_FILE.py:{getattr(value, '__name__', type(value).__name__)}"


def _get(mapping: dict[str, Node], name: str) -> Node | None:
    return next((node for key, node in mapping.items() if meant(key, [name])), None)


def _settings(node: Node | None, tree: GridTree) -> dict[str, Node]:
    error_list, settings = tree.context.error_list, {}
    if node and isinstance(node.value, dict):
        settings = scalars.keyed(node.value, ("runs", "seed", "test"), "key of `tuning`", error_list)
    if "runs" not in settings:
        error_list.add(
            (node or tree.root).line, "tuning needs a number of runs, as in `tuning: {runs: 3000}`"
        )
    return {key: node for key, node in settings.items() if key == "runs" or not scalars.is_null(node)}


def _read_numbers(settings: dict[str, Node], parameters: int, error_list: ErrorList) -> tuple[int, int]:
    least = FIRST_TEST * (first_candidates(parameters) + 1)
    numbers = {"runs": 0, "seed": 0}
    for key, ends in (("runs", (least, MOST_RUNS)), ("seed", (0, MOST_SEED))):
        if key in settings:
            with error_list.at(settings[key].line, f"tuning: {key}"):
                numbers[key] = scalars.whole(settings[key], *ends)
    return numbers["runs"], numbers["seed"]


def _split_algorithms(algorithms: Node | None, tree: GridTree) -> tuple[Node, Node, list[Node]]:
    """Return the tuned entry without its `tune`, that `tune`, and the other entries."""
    nodes = [] if not algorithms else algorithms.value if isinstance(algorithms.value, list) else [algorithms]
    tuned = [(node, key) for node in nodes if isinstance(node.value, dict) and (key := _tune_key(node, tree))]
    if len(tuned) != 1:
        cause = f"give one algorithm the ranges to tune, as in {_EXAMPLE}"
        cause = "a grid tunes one algorithm; write a grid for each" if tuned else cause
        tree.context.error_list.add((tuned[1][0] if tuned else algorithms or tree.root).line, cause)
        tree.context.error_list.raise_any()
    ((node, key),) = tuned
    rest = replace(node, value={other: value for other, value in node.value.items() if other != key})
    return rest, node.value[key], [other for other in nodes if other is not node]


def _tune_key(node: Node, tree: GridTree) -> str | None:
    """A plug-in's own parameter of that name wins, and then ours is `runner.tune`."""
    ours, bare = (next((k for k in node.value if meant(k, [n])), None) for n in (prefixed("tune"), "tune"))
    if ours or not bare:
        return ours
    name = _get(node.value, "name")
    with tree.context.around_imports():
        signature = name and own_signature(name.value, tree.context.folder)
    return None if signature and meant(bare, signature.parameters) else bare


def _read_entry(node: Node, tune: Node, tree: GridTree) -> tuple[AlgorithmEntry, dict[str, Range]]:
    error_list = tree.context.error_list
    if not isinstance(tune.value, dict) or not 1 <= len(tune.value) <= MOST_PARAMETERS:
        error_list.add(tune.line, f"tune: expected 1 to {MOST_PARAMETERS} parameters, as in {_EXAMPLE}")
        error_list.raise_any()
    # Its errors are found again when the whole grid is read, once tuned parameters have values.
    with error_list.at(node.line):
        entry = read_algorithm(node, replace(tree.context, error_list=ErrorList(None)))
    error_list.raise_any()
    known = list(entry.signature.parameters)
    known += [key for key in tune.value if entry.signature.takes_any and not meant(key, known)]
    ranges = {}
    for name, given in scalars.keyed(tune.value, known, f"{entry.name} parameter", error_list).items():
        with error_list.at(given.line, name):
            if name in entry.sweep.options:
                raise ValueError("it is both set and tuned; remove one of the two")
            parameter = entry.signature.parameters.get(name, Parameter())
            ranges[name] = read_range(given, parameter, error_list)
    if swept := [name for name, options in entry.sweep.options.items() if len(options) > 1]:
        error_list.add(node.line, f"{swept[0]}: give it one value, or move its list under `tune`")
    return replace(entry, sweep=Sweep(entry.sweep.options)), ranges


def _with_test(base: GridTree, test: Node) -> GridTree:
    """A key that the test omits is the grid's, except that a test's own protocol sets its own keys."""
    error_list, keys = base.context.error_list, dict[str, Node]()
    if isinstance(test.value, dict):
        keys = scalars.keyed(test.value, _TEST_KEYS, "key of `test`", error_list)
    if not keys:
        error_list.add(test.line, "test: expected its problems, as in {functions: cec2022, dimensions: 10}")
    error_list.raise_any()
    if "protocol" in keys and not scalars.is_null(keys["protocol"]):
        return base.with_keys(dict.fromkeys(_TEST_KEYS) | keys)
    return base.with_keys(keys)


def _check_extremes(grid: TuningGrid, tune: Node, error_list: ErrorList) -> None:
    """An end of a range may be invalid beside some values of the other parameters, but not beside all."""
    rng, dimensions = np.random.default_rng(0), grid.dimensions
    inside = rng.random((_COMBINATIONS, len(grid.ranges)))
    # With corners, since under a rule such as a <= b, the top of a's range needs the top of b's.
    others = [
        {name: each.at(float(at)) for (name, each), at in zip(grid.ranges.items(), row, strict=True)}
        for row in (*inside, *inside.round())
    ]
    for name, values in grid.ranges.items():
        for extreme in values.extremes:
            causes = []
            for rest in (grid.start, *others):
                try:
                    grid.algorithm.choices(rest | {name: extreme}, dimensions)
                    break
                except GridError as error:
                    causes.append(str(error).splitlines()[0].lstrip("0123456789").removeprefix(": "))
            else:
                line = (_get(tune.value, name) or tune).line
                error_list.add(line, f"tune: {name} cannot be {show(extreme)}: {causes[0]}")
