"""Write the manual's page on the Python API from the docstrings: python tools/api_page.py

The page is committed as Markdown, so that it can be read on GitHub. The docstrings are in numpy's style.
"""

import dataclasses
import functools
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import BaseModel

import algorithms
import algorithms.operators
import functions
import runner
import runner.analysis

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "python-api.md"
INTRODUCTION = """# Python API

<!-- tools/api_page.py writes this page from the docstrings. Edit those, and run it again. -->

This page describes every public function and class. `help()` shows the same text in Python.
"""
METHODS_OF_ALGORITHMS = ("start", "step", "for_dimension")
CLASSES_WITH_METHODS = ("Algorithm", "Stages", "Individuals")
"""The built-in algorithms only override these classes' methods, so the page does not repeat them."""
MADE_BY_THE_RUNNER = ("Best", "Function", "Individuals", "Problem", "Results", "Structure")
SECTIONS_WITH_ITEMS = (
    "Attributes",
    "Methods",
    "Other Parameters",
    "Parameters",
    "Raises",
    "Returns",
    "Warns",
)


def names_in(module: Any, *first: str) -> list[str]:
    return [f"{module.__name__}.{name}" for name in dict.fromkeys([*first, *module.__all__])]


def chapters() -> dict[str, list[str]]:
    basics = ["algorithms.Algorithm", "algorithms.Problem", "algorithms.Finished"]
    built_in = [name for name in names_in(algorithms) if name not in basics]
    return {
        "Launching and minimising": names_in(
            runner, "minimize", "Best", "Optimizer", "launch", "load", "Results"
        ),
        "Analysing results": names_in(runner.analysis, "select", "join", "summary"),
        "Test functions": names_in(functions, "get"),
        "Writing algorithms": [
            *basics,
            "algorithms.stages.Stages",
            "algorithms.individuals.Individuals",
            "algorithms.contract.check_algorithm",
        ],
        "Operators": names_in(algorithms.operators),
        "Built-in algorithms": [*built_in, "algorithms.cmaes.Distribution"],
    }


def prose(text: str) -> str:
    """Turn a docstring's text into Markdown, with its doctests fenced and its paths to pages linked."""
    paragraphs = []
    for paragraph in re.split(r"\n\n+", text.strip("\n")):
        if paragraph.lstrip().startswith(">>>"):
            code = re.sub(r" +# doctest: .*", "", textwrap.dedent(paragraph)).replace("<BLANKLINE>", "")
            paragraphs.append(f"```pycon\n{code}\n```")
        elif paragraph.startswith("    "):
            paragraphs.append(f"```text\n{textwrap.dedent(paragraph)}\n```")
        else:
            paragraphs.append(inline(re.sub(r"::$", ":", paragraph)))
    return "\n\n".join(paragraphs).replace("```\n\n```pycon\n", "\n")


def inline(text: str) -> str:
    pieces = text.replace("``", "`").split("`")
    for index in range(0, len(pieces), 2):  # Those outside of code.
        escaped = re.sub(r"([*<])", r"\\\1", pieces[index])
        pieces[index] = re.sub(r"docs/([\w/-]+\.md(?:#[\w-]+)?)", r"[docs/\1](../\1)", escaped)
    return "`".join(pieces)


def items(text: str) -> str:
    """Turn lines of `name : type`, each above its indented description, into a list."""
    entries = []
    for entry in re.split(r"\n+(?=\S)", text.strip("\n")):
        head, _, description = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        title = f"`{name}` ({inline(kind)})" if kind else f"`{name}`"
        body = textwrap.indent(prose(textwrap.dedent(description)), "  ").lstrip()
        entries.append(f"- {title}: {body}" if body else f"- {title}")
    return "\n".join(entries)


def markdown(docstring: str) -> str:
    summary, *rest = re.split(r"(?m)^(\S.*)\n-{3,}\n", docstring)
    parts = [prose(summary)]
    for title, text in zip(rest[::2], rest[1::2], strict=True):
        if title == "See Also":
            body = items(re.sub(r"(?m)^(\S.*?) : ", r"\1\n    ", text))
        else:
            body = items(text) if title in SECTIONS_WITH_ITEMS else prose(text)
        parts += [f"**{title}**", body]
    return "\n\n".join(parts)


def spelled(default: Any) -> str:
    """Sentinels and other objects, whose repr may hold an address, are shown as `...`."""
    text = repr(default).replace("'", '"')
    return "..." if "<" in text else text


def parameters(thing: Any) -> list[str]:
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        fields = [f"{name}={spelled(field.default)}" for name, field in thing.model_fields.items()]
        return ["*", *fields] if fields else []
    found: list[str] = []
    for name, parameter in inspect.signature(thing).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(text.startswith("*") for text in found):
            found.append("*")
        stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(parameter.kind.name, "")
        default = "" if parameter.default is parameter.empty else f"={spelled(parameter.default)}"
        if name != "self":
            found.append(f"{stars}{name}{default}")
    return found


def signature(name: str, thing: Any) -> str:
    call = f"{name}({', '.join(parameters(thing))})"
    return f"```text\n{textwrap.fill(call, 100, subsequent_indent='    ', break_on_hyphens=False)}\n```"


def members(kind: type) -> Iterator[str]:
    """Describe the public methods and properties that the class defines and documents."""
    if issubclass(kind, BaseModel) and kind.__name__ not in CLASSES_WITH_METHODS:
        return
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    properties, methods = [], []
    for name, member in vars(kind).items():
        if name.startswith("_") or name in fields or not member.__doc__:
            continue
        text = inspect.cleandoc(member.__doc__)
        if isinstance(member, property | functools.cached_property):
            properties.append(f"{name}\n{textwrap.indent(text, '    ')}")
        elif inspect.isfunction(member) and (
            kind is not algorithms.Algorithm or name in METHODS_OF_ALGORITHMS
        ):
            methods += [f"#### `{kind.__name__}.{name}`", signature(name, member), markdown(text)]
    if properties:
        yield from ("**Properties**", items("\n".join(properties)))
    yield from methods


def entry(name: str) -> Iterator[str]:
    thing = resolve_name(name)
    yield f"### `{name}`"
    is_class = inspect.isclass(thing)
    if not is_class or not (
        issubclass(thing, BaseException) or inspect.isabstract(thing) or thing.__name__ in MADE_BY_THE_RUNNER
    ):
        yield signature(name.rpartition(".")[2], thing)
    if thing.__doc__:
        yield markdown(inspect.cleandoc(thing.__doc__))
    if is_class:
        yield from members(thing)


def page() -> str:
    contents, parts = ["| Section | Names |", "|---|---|"], []
    for title, names in chapters().items():
        links = ", ".join(
            f"[`{name.rpartition('.')[2]}`](#{name.replace('.', '').lower()})" for name in names
        )
        contents.append(f"| [{title}](#{title.lower().replace(' ', '-')}) | {links} |")
        parts += [f"## {title}", *(part for name in names for part in entry(name))]
    return INTRODUCTION + "\n" + "\n\n".join(["\n".join(contents), *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
