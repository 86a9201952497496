"""Reads a whole grid: its keys, and the entries under them."""

import collections
import contextlib
import itertools
import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from desp_simd import names
from runner.common.protocols import Protocol, find_protocol
from runner.grid import limits, scalars, yaml_tree
from runner.grid.algorithm_entries import AlgorithmEntry, read_algorithm
from runner.grid.entries import AroundImports, Context
from runner.grid.error_list import ErrorList, nearest
from runner.grid.expansion import FunctionRuns, Limits, expand
from runner.grid.function_entries import FunctionEntry, read_functions
from runner.grid.model import Grid
from runner.grid.report_block import only_holds_anchors, read_report
from runner.grid.yaml_tree import Node, without_overridden

T = TypeVar("T")
GridSource = str | os.PathLike[str] | Mapping[str, Any]

_OPTIONAL = ("budget", "generations", "target", "time_limit", "timeout", "protocol", "report")
_MAY_HOLD_ANCHORS = ("protocol", "time_limit")
"""Grids may have used these names for anchors before they were keys."""
KEYS = ("algorithms", "functions", "dimensions", "seeds", *_OPTIONAL)


def read_grid(
    source: GridSource, in_this_process: bool = False, around_imports: AroundImports = contextlib.nullcontext
) -> Grid:
    """Raises GridError with every fault."""
    return open_grid(source, in_this_process, around_imports).read()


@dataclass(frozen=True)
class GridTree:
    """A grid that is parsed but not yet checked, so that a command can derive other grids from it."""

    root: Node
    text: str
    """Empty for a dict."""
    context: Context

    def with_keys(self, keys: Mapping[str, Any]) -> "GridTree":
        """Return the grid with these keys in place of its own. A value of None removes a key."""
        kept = {key: node for key, node in self.root.value.items() if not names.meant(key, keys)}
        given = yaml_tree.from_python({key: value for key, value in keys.items() if value is not None})
        return replace(self, root=replace(self.root, value=kept | given.value))

    def read(self, needs_limit: bool = True) -> Grid:
        """Without `needs_limit`, the caller has a rule of its own that ends the runs."""
        grid = _read(self.root, self.text, self.context, needs_limit)
        # JSON is YAML too. It is written last, when it is known which tuples are sweeps.
        return (
            grid if self.text else replace(grid, text=json.dumps(self.root.plain(), indent=2, default=repr))
        )


def open_grid(
    source: GridSource, in_this_process: bool = False, around_imports: AroundImports = contextlib.nullcontext
) -> GridTree:
    if isinstance(source, Mapping):
        context, root = Context(ErrorList(None), Path.cwd(), in_this_process, around_imports), Node({})
        with context.error_list.at(None):
            root = yaml_tree.from_python(source)
        context.error_list.raise_any()
        text = ""
    else:
        path = Path(source).expanduser()
        context = Context(ErrorList(str(source)), path.absolute().parent, around_imports=around_imports)
        text = yaml_tree.read_text(path)
        root = yaml_tree.parse(text, context.error_list)
    if not isinstance(root.value, dict) or not root.value:
        context.error_list.add(1, "expected keys such as `algorithms:`; `runner init` writes an example")
        context.error_list.raise_any()
    return GridTree(root, text, context)


def _read(root: Node, text: str, context: Context, needs_limit: bool) -> Grid:
    error_list = context.error_list
    # A key of any name may hold anchors for the rest, unless it looks like a misspelling.
    given = without_overridden(root.value, lambda key: names.meant(key, KEYS))
    given = {key: node for key, node in given.items() if not only_holds_anchors(key, node)}
    absent = [key for key in KEYS if key not in given and key not in (*_MAY_HOLD_ANCHORS, "report")]
    meant = {
        k: node
        for k, node in given.items()
        if (k in KEYS and k not in _MAY_HOLD_ANCHORS)
        or not node.template
        or nearest(k, absent, 0.8)
        or names.plain(k) == "report"
    }
    if tuning := next((node for key, node in meant.items() if names.plain(key) == "tuning"), None):
        error_list.add(tuning.line, "a grid with `tuning` is not launched; use `runner tune`")
        error_list.raise_any()
    nodes = scalars.keyed(meant, KEYS, "key", error_list)
    protocol = None
    if "protocol" in nodes and not scalars.is_null(nodes["protocol"]):
        with error_list.at(nodes["protocol"].line, "protocol"):
            protocol = find_protocol(scalars.text(nodes["protocol"]))
            nodes = _defaults(protocol, nodes["protocol"].line) | nodes
        if protocol is None:
            error_list.raise_any()  # Or every key that it would have set is reported as missing.
    context, lines = replace(context, protocol=protocol), {key: node.line for key, node in nodes.items()}
    nodes = {key: node for key, node in nodes.items() if not (key in _OPTIONAL and scalars.is_null(node))}
    present = {*nodes, *(nearest(key, KEYS) for key in meant.keys() - set(KEYS))}
    if protocol and protocol.has_budget and "budget" not in lines:
        present.add("budget")

    def read(key: str, reader: Callable[[Node], T], among: dict[str, Node] = nodes) -> T | None:
        if key in among:
            with error_list.at(among[key].line, key):
                return reader(among[key])
        return None

    def require(*keys: str, example: str) -> None:
        if not present.intersection(keys):
            usage = f'{keys[0]}="{example}"' if context.in_this_process else f"{keys[0]}: {example}"
            error_list.add(root.line, f"`{'` or `'.join(keys)}` is missing, as in `{usage}`")

    require("algorithms", example="[de, desp]")
    require("functions", example="[sphere, rastrigin]")
    if needs_limit and "time_limit" not in present:
        require("budget", "generations", example="10000*D")
    algorithms: list[AlgorithmEntry] = []
    for node in read("algorithms", scalars.items) or []:
        with error_list.at(node.line):
            algorithms.append(read_algorithm(node, context))
    functions: list[FunctionEntry] = []
    for node in read("functions", scalars.items) or []:
        with error_list.at(node.line):
            functions += read_functions(node, context)

    dimensions, seeds, function_runs = read("dimensions", _dimensions), read("seeds", _seeds), []
    for function in functions:
        own, fixed = function.entry.settings, function.definition and function.definition.fixed_dimension
        its_dimensions = read("dimensions", _dimensions, own) or ((fixed,) if fixed else dimensions)
        if not its_dimensions and function.implied_dimension:
            its_dimensions = (function.implied_dimension,)
        if not its_dimensions and "dimensions" not in own:
            if context.in_this_process:
                error_list.add(root.line, "`dimension` is missing; give it, or bounds for each variable")
            else:
                require("dimensions", example="[10, 50]")
        if "seeds" not in own:
            require("seeds", example="25")
        function_runs.append(
            FunctionRuns(function, its_dimensions or (), read("seeds", _seeds, own) or seeds or ())
        )

    run_limits = Limits(
        read("budget", _budgets) or (),
        read("generations", scalars.count),
        read("target", _target),
        lines,
        protocol,
        read("time_limit", scalars.seconds),
    )
    timeout = read("timeout", scalars.seconds)
    cells = expand(algorithms, function_runs, run_limits, error_list)
    name = protocol.name if protocol else None
    report = read_report(nodes.get("report", Node(None)), error_list, cells, name)
    error_list.raise_any()
    budgets = tuple(map(str, run_limits.budgets)) if len(run_limits.budgets) > 1 else ()
    return Grid(cells, timeout, text, name, budgets, report)


def read_report_options(path: Path) -> dict[str, Any]:
    """Return what a file has under its key `report`. It need not be a whole grid, and no plug-in is run."""
    error_list = ErrorList(str(path))
    root = yaml_tree.parse(yaml_tree.read_text(path), error_list)
    blocks = (
        [n for key, n in root.value.items() if names.plain(key) == "report"]
        if isinstance(root.value, dict)
        else []
    )
    if len(blocks) != 1:
        error_list.add(1, "expected one key `report`, as in `report: {digits: 4}`")
    options = read_report(blocks[0], error_list) if blocks else {}
    error_list.raise_any()
    return options


def _defaults(protocol: Protocol, line: int | None) -> dict[str, Node]:
    """Its budget depends on the dimension, and is left to `Limits`."""
    nodes = {"functions": protocol.suite, "seeds": protocol.runs, "target": protocol.target}
    sizes = {"dimensions": [Node(size, line) for size in protocol.dimensions]} if protocol.dimensions else {}
    return {key: Node(value, line) for key, value in (nodes | sizes).items()}


def _distinct(node: Node, least: int, most: int) -> tuple[int, ...]:
    numbers = tuple(scalars.whole(item, least, most) for item in scalars.items(node))
    if repeated := [str(n) for n, times in collections.Counter(numbers).items() if times > 1]:
        raise ValueError(f"repeats {', '.join(repeated[:10])}")
    return numbers


def _dimensions(node: Node) -> tuple[int, ...]:
    return _distinct(node, 1, limits.DIMENSION)


def _seeds(node: Node) -> tuple[int, ...]:
    if isinstance(node.value, list):
        return _distinct(node, 0, 2**63 - 1)
    return tuple(range(scalars.whole(node, 1, limits.RUNS)))


def _budgets(node: Node) -> tuple[scalars.Count, ...]:
    items = scalars.items(node) if isinstance(node.value, list) else [node]
    if len(items) > limits.BUDGETS:
        raise ValueError(f"a grid may list {limits.BUDGETS} budgets, got {len(items):,}")
    for before, item in itertools.pairwise(items):
        if item.glued and re.fullmatch(r"[0-9]{1,3},[0-9]{3}(\D.*)?", typed := f"{before},{item}"):
            raise ValueError(yaml_tree.ambiguity(typed))
    budgets = tuple(map(scalars.count, items))
    if repeated := [str(budget) for budget, times in collections.Counter(budgets).items() if times > 1]:
        raise ValueError(f"repeats {', '.join(repeated)}")
    return budgets


def _target(node: Node) -> float:
    if (target := scalars.number(node)) < 0:
        raise ValueError(f"cannot be negative, because it is a distance from the optimum; got {node}")
    return target
