"""What the runs of a cell share: its function, built once, and its algorithm."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from algorithms import Algorithm
from algorithms.catalogue import ALGORITHMS
from functions import catalogue
from functions.function import Batch
from runner.errors import RunnerError
from runner.grid.model import Cell, FunctionChoice
from runner.grid.problem_options import MOVING_THE_OPTIMUM, prefixed
from runner.plugins.import_isolation import Imports
from runner.plugins.objects.plugin import load_together
from runner.plugins.plugin import Plugin, name_of
from runner.run.evaluation import evaluation, own_copies
from runner.run.objective import UserObjective
from runner.run.search_space import SearchSpace

_CHANGING_THE_PROBLEM = (*MOVING_THE_OPTIMUM, "integrality")
_built: dict[str, Batch] = {}
_MOST_BUILT = 4


def fetch_data(function: FunctionChoice) -> Any:
    if isinstance(function.source, Plugin):
        return None
    try:
        return catalogue.find(function.source).fetch(function.dimension)
    except (OSError, ValueError, ImportError) as error:
        raise RunnerError(str(error)) from error


def needs_download(function: FunctionChoice) -> bool:
    source = function.source
    return not isinstance(source, Plugin) and catalogue.find(source).needs_download(function.dimension)


def built_in_function(function: FunctionChoice, name: str, data: Any) -> Batch:
    """Kept for the next batch: a rotation takes longer to make than a short run."""
    if function.key not in _built:
        if len(_built) == _MOST_BUILT:
            del _built[next(iter(_built))]
        definition = catalogue.find(name)
        setting = catalogue.configure(definition, function.dimension, function.bounds, **function.arguments)
        _built[function.key] = definition.build(setting, data)
    return _built[function.key]


def batch_of(function: FunctionChoice, data: Any) -> Batch | None:
    """None for a user's objective."""
    return built_in_function(function, function.source, data) if isinstance(function.source, str) else None


def imports_for(plugins: list[Plugin]) -> list[Imports]:
    return list(dict.fromkeys(imports for plugin in plugins if (imports := plugin.imports())))


def _swallowed(target: Callable[..., Any], arguments: dict[str, Any]) -> str | None:
    """`**kwargs` gets any key that it got before we had one of that name, and may well ignore it."""
    if not (names := [name for name in _CHANGING_THE_PROBLEM if name in arguments]):
        return None
    if not (names := [name for name in names if name not in inspect.signature(target).parameters]):
        return None
    return (
        f"`{names[0]}` did not change the problem: it only went to the **kwargs of {name_of(target)}. "
        f"Write `{prefixed(names[0])}` for ours, or make it a named parameter"
    )


class RunSetup:
    """What the runs of a cell share."""

    def __init__(self, cell: Cell, data: Any, has_history: bool = False) -> None:
        self._has_history = has_history
        self.cell, self.data, function = cell, data, cell.function
        self.space, self._built_in = SearchSpace(function), batch_of(function, data)
        loaded = load_together(function.plugins)
        self.name = name = function.source if isinstance(function.source, str) else name_of(loaded[0])
        source = cell.algorithm.source
        # An Optimizer sees no function, so it can repeat only a run that does not depend on its name.
        stream = "<lambda>" if source == "auto" and isinstance(function.source, Plugin) else name
        self._stream = [function.dimension, int.from_bytes(hashlib.sha256(stream.encode()).digest()[:8])]
        self._kind = source.load() if isinstance(source, Plugin) else ALGORITHMS[source]
        self.algorithm_imports = imports_for([source] if isinstance(source, Plugin) else [])
        self.function_imports = imports_for(function.plugins)
        self.doubt = _swallowed(self._kind, cell.algorithm.arguments)
        if isinstance(function.source, Plugin):
            self.doubt = self.doubt or _swallowed(loaded[0], function.arguments)

    def seeds(self, seed: int) -> np.random.SeedSequence:
        """Not from the algorithm, so that rivals with equal populations start from the same points."""
        return np.random.SeedSequence([*self._stream, seed])

    def objective(self) -> Batch:
        function = self.cell.function
        call = evaluation(function, self._built_in)
        if call is self._built_in and self.space.is_plain and not self._has_history:
            return call
        return UserObjective(call, function, self.space, self.cell.target)

    def algorithm(self) -> Algorithm | Callable[..., object]:
        arguments = own_copies(self.cell.algorithm.arguments)
        source = self.cell.algorithm.source
        kind = source.load() if isinstance(source, Plugin) and source.loads_a_copy else self._kind
        if not self.cell.algorithm.counts_generations:
            return functools.partial(kind, **arguments)
        algorithm: Algorithm = kind if isinstance(kind, Algorithm) else kind(**arguments)
        return algorithm.for_dimension(self.cell.function.free_variables)
