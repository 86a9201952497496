"""The algorithm that is tuned: from values of its parameters to configurations that can run."""

from dataclasses import dataclass, replace
from typing import Any

from runner.common.protocols import Protocol
from runner.grid import yaml_tree
from runner.grid.algorithm_entries import AlgorithmEntry, signature_of
from runner.grid.error_list import ErrorList
from runner.grid.expansion import check_memory, configuration
from runner.grid.model import AlgorithmChoice, Cell
from runner.grid.parameters import Parameter, Signature
from runner.plugins.library_plugin import LibraryPlugin
from runner.tuning.ranges import Values


@dataclass
class TunedAlgorithm:
    entry: AlgorithmEntry
    """Its sweep has the one setting of the parameters that are not tuned."""

    @property
    def name(self) -> str:
        return self.entry.entry.label or self.entry.name

    @property
    def winner_label(self) -> str:
        """In the test and in tuned.yaml."""
        return f"{self.name}-tuned"

    @property
    def defaults_label(self) -> str:
        """In the races."""
        return f"{self.name}(defaults)"

    def parameter(self, name: str) -> Parameter:
        return self.entry.signature.parameters.get(name, Parameter())

    def choices(self, values: Values, dimensions: list[int]) -> dict[int, AlgorithmChoice]:
        """Raises GridError if the values are invalid at any of the dimensions."""
        error_list, (fixed,) = ErrorList(None), self.entry.sweep
        tuned = {name: self.parameter(name).read(yaml_tree.from_python(v)) for name, v in values.items()}
        setting = replace(fixed, values=fixed.values | tuned, swept=list(values))
        choices = {}
        for dimension in dimensions:
            with error_list.at(None):
                try:
                    choice = self.entry.choose(setting, dimension, error_list)
                except Exception as error:  # A user's validator may raise anything.
                    raise ValueError(f"{type(error).__name__}: {error}") from error
                if choice:
                    check_memory(choice, dimension, error_list)
                    choices[dimension] = choice
        error_list.raise_any()
        return choices

    def __getstate__(self) -> dict[str, Any]:
        """A user's class travels as its plug-in, as it does to a worker."""
        entry, plugin = self.entry, self.entry.entry.plugin
        bare = replace(entry, entry=replace(entry.entry, node=yaml_tree.Node({}), settings={}, given=None))
        is_users = plugin and not isinstance(plugin, LibraryPlugin)
        return {"entry": replace(bare, kind=None, signature=Signature({})) if is_users else bare}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.entry = state["entry"]
        if (plugin := self.entry.entry.plugin) and not isinstance(plugin, LibraryPlugin):
            if isinstance(target := plugin.load(), type):
                self.entry = replace(self.entry, kind=target, signature=signature_of(target))
            else:
                self.entry = replace(self.entry, signature=Signature.of_callable(target, ("problem", "rng")))


def on_problem(
    choices: dict[int, AlgorithmChoice], problem: Cell, label: str | None, protocol: Protocol | None = None
) -> Cell:
    """Return the problem's configuration with another algorithm. Raises GridError if the two do not fit."""
    choice, error_list = choices[problem.function.free_variables], ErrorList(None)
    ends = problem.budget, problem.generations, problem.target
    cell = configuration(
        replace(choice, label=label) if label else choice, problem.function, ends, protocol, error_list
    )
    error_list.raise_any()
    return replace(cell, data_files=problem.data_files, time_limit=problem.time_limit)
