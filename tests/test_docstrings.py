"""The docstrings of the public names are complete, and their examples are true."""

import contextlib
import doctest
import functools
import inspect
import re

import pytest

import algorithms
import functions
import runner
from algorithms import operators
from algorithms.contract import check_algorithm
from algorithms.individuals import Individuals
from algorithms.stages import Stages
from runner import analysis
from runner.analysis.reporting.html import Report


def public(*modules):
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def members(owners):
    return {
        f"{owner}.{name}": member
        for owner, kind in owners.items()
        if inspect.isclass(kind)
        for name, member in vars(kind).items()
        if (name == "__call__" or not name.startswith("_"))
        and (inspect.isfunction(member) or isinstance(member, property | functools.cached_property))
    }


NAMES = public(runner, analysis, functions) | {"Report": Report}
DOCUMENTED = NAMES | members(NAMES)
FOR_AUTHORS = public(algorithms, operators) | {t.__name__: t for t in (Individuals, Stages, check_algorithm)}
WITH_EXAMPLES = DOCUMENTED | FOR_AUTHORS | members(FOR_AUTHORS)
WITH_EXAMPLES |= {module.__name__: module for module in (runner, analysis, functions, algorithms)}


def run_examples(name):
    """Each starts without any import, as it does for a reader who pastes it."""
    examples = doctest.DocTestParser().get_doctest(WITH_EXAMPLES[name].__doc__, {}, name, None, 0)
    failures = []
    doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS).run(
        examples, out=failures.append
    )
    assert not failures, "".join(failures)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A working folder with results/demo, which the example of `launch` makes and others load."""
    with contextlib.chdir(path := tmp_path_factory.mktemp("examples")):
        run_examples("runner.launch")
    return path


@pytest.mark.parametrize("name", [name for name, it in WITH_EXAMPLES.items() if ">>>" in (it.__doc__ or "")])
def test_the_examples_are_true(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("RUNNER_CEC_DATA", str(folder))  # Rules out a download; minionpy's copy is used.
    run_examples(name)


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_describes_each_parameter_and_has_an_example(name):
    thing = DOCUMENTED[name]
    text = inspect.cleandoc(thing.__doc__ or "")
    assert text.partition("\n")[0].endswith(".")
    if not callable(thing):
        return
    assert ">>>" in text
    if inspect.isclass(thing):
        expected = getattr(thing, "__dataclass_fields__", ())
    else:
        expected = inspect.signature(thing).parameters.keys() - {"self"}
        assert "Returns\n---" in text or inspect.signature(thing).return_annotation in (None, "None")
    entries = re.findall(r"^\*{0,2}(\w+(?:, \w+)*)(?: : .+)?\n    \S", text, re.MULTILINE)
    described = {each for entry in entries for each in entry.split(", ")}
    assert [each for each in expected if not each.startswith("_") and each not in described] == []
