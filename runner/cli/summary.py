"""The table of mean errors that `runner launch` prints at the end."""

import collections
import itertools
import math
import re
import shutil
import sys
from collections.abc import Collection, Iterable
from dataclasses import replace

import pandas as pd
from rich.cells import cell_len

from runner.analysis.data.budgets import by_budget
from runner.analysis.data.pooled import pooled
from runner.analysis.data.samples import algorithms_in, counted_errors, floats, problems, threshold_for
from runner.analysis.data.sweeps import sweeps
from runner.analysis.reporting.sweep_tables import hidden_settings
from runner.analysis.statistics.sensitivity import ranked_sweeps
from runner.analysis.tables.table import Table, percent
from runner.common.budget_lists import has_budget
from runner.common.formatting import counted
from runner.common.mean_std import mean_and_std
from runner.common.protocols import PROTOCOLS
from runner.errors import printable
from runner.results import Results
from runner.store.plan import Plan

_MOST_ROWS, _MOST_COLUMNS = 100, 30
_MOST_RANKED = 2000  # Ranking takes memory for every pair of settings.
_GAP = 3
_MAXIMISED = "** The highest value is shown, since the function is maximised and its optimum is not known."


def counts_line(runs: pd.DataFrame, missing: int) -> str:
    counts = runs["status"].value_counts()
    timeouts = f"{counts['timeout']:,} timed out, " if "timeout" in counts else ""
    return (
        f"{counted(len(runs) + missing, 'run')}: {counts.get('ok', 0):,} done, "
        f"{counts.get('failed', 0):,} failed, {timeouts}{missing:,} missing"
    )


def worse_settings(results: Results) -> set[str]:
    """Return the settings of large sweeps that the report's main tables leave out at every budget."""
    if not 0 < max((len(sweep.settings) for sweep in sweeps(results)), default=0) <= _MOST_RANKED:
        return set()
    style, hidden = results._style, []
    for part in by_budget(pooled(results)).values():
        if found := problems(part):
            baseline = style.baseline or algorithms_in(part, found)[0]
            ranked = ranked_sweeps(part, found, threshold_for(part, None))
            hidden.append(
                {s for each in ranked for s in hidden_settings(each, style.best_settings, baseline)}
            )
    return set.intersection(*hidden) if hidden else set()


def summary(plan: Plan, runs: pd.DataFrame, hidden: Collection[str] = ()) -> str:
    """Return a table of the final errors, or one for each budget if the grid lists several."""
    if hidden:
        shown = replace(plan, cells=[cell for cell in plan.cells if cell.algorithm not in hidden])
        return (
            f"{summary(shown, runs)}\n\nOnly the best settings of a sweep are shown, with any defaults "
            f"and the baseline.\nThe results hold {len(hidden):,} more, and `runner report` shows what each "
            "parameter does."
        )
    if not plan.budgets:
        return _table(plan, runs)
    cells, tables = pd.DataFrame(map(vars, plan.cells)), []
    for name in plan.budgets:
        part = replace(plan, cells=list(itertools.compress(plan.cells, has_budget(cells, name))))
        tables.append(f"Budget {name}. {_table(part, runs[has_budget(runs, name)])}")
    return "\n\n".join(tables)


def _table(plan: Plan, runs: pd.DataFrame) -> str:
    """Mean ± std of the error: a row for each function and dimension, a column for each algorithm."""
    names = _row_names(plan)
    cells, wanted = {}, collections.Counter[tuple[str, str, int]]()
    for cell in plan.cells:
        cells[key := (cell.algorithm, names[cell.function], cell.dimension)] = cell
        wanted[key] += len(plan.seeds[cell.seeds])
    rows = list(dict.fromkeys(key[1:] for key in cells))
    algorithms = plan.labels("algorithm")
    finished = runs[runs["status"] == "ok"]
    rows_of = finished.groupby(["algorithm", finished["function"].map(names), "dimension"]).indices
    best_values, errors, violations = (
        floats(finished[name]) for name in ("best_value", "error", "violation")
    )
    solved = PROTOCOLS[plan.protocol].target if plan.protocol else None
    notes: dict[str, None] = {}

    def entry(key: tuple[str, str, int]) -> str:
        cell, own = cells[key], rows_of.get(key, [])
        values = best_values[own] if cell.optimum is None else counted_errors(errors[own], solved)
        feasible = values[violations[own] == 0] if cell.constrained else values
        mean, std = mean_and_std(feasible)
        digits = 5 if cell.optimum is None else 2  # Best values share their leading ones.
        text = "-" if math.isnan(mean) else f"{mean:.{digits}e}" + f" ± {std:.2e}" * (not math.isnan(std))
        if cell.optimum is None and cell.maximize:
            text += " **"
            notes[_MAXIMISED] = None
        elif cell.optimum is None:
            text, notes["* The best value is shown, since the optimum is not known."] = f"{text} *", None
        if cell.constrained and len(values):
            text += f" [{percent(len(feasible) / len(values))}]"
            notes["[%]: the share of feasible runs. Only those count toward the mean."] = None
        if math.isinf(mean):
            notes["inf: at least one run never saw a finite value."] = None
        if len(values) < wanted[key]:
            text += f" ({len(values)}/{wanted[key]})"
            notes["(k/n): only k of the n runs are done."] = None
        return text

    shown = rows[:_MOST_ROWS]
    keys = [["function", *(function for function, _ in shown)], ["D", *(str(D) for _, D in shown)]]
    columns = [[name, *(entry((name, *problem)) for problem in shown)] for name in algorithms[:_MOST_COLUMNS]]
    if len(rows) > _MOST_ROWS or len(algorithms) > _MOST_COLUMNS:
        notes["The table is cut short; `runner report` gives all of it."] = None
    tables = [aligned(zip(*keys, *part, strict=True)) for part in _split_to_fit(keys, columns)]
    measure = "Best value" if all(cell.optimum is None for cell in plan.cells) else "Error"
    over = "seeds" if len({*names.values()}) == len(names) else "instances and seeds"
    return "\n".join(
        [f"{measure}, mean ± std over {over}", "", "\n\n".join(tables), *[""] * bool(notes), *notes]
    )


def _row_names(plan: Plan) -> dict[str, str]:
    """Under BBOB's protocol the instances of a function share a row, as they do in the report."""
    names = {cell.function: cell.function for cell in plan.cells}
    if plan.protocol and (protocol := PROTOCOLS[plan.protocol]).instances:
        stems = {label: re.sub(r"\(instance=[0-9]+\)$", "", label) for label in names}
        names |= {label: stem for label, stem in stems.items() if stem in protocol.functions}
    return names


def _width(column: list[str]) -> int:
    return max(map(cell_len, column)) + _GAP


def _split_to_fit(keys: list[list[str]], columns: list[list[str]]) -> list[list[list[str]]]:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
    parts: list[list[list[str]]] = [[]]
    for column in columns:
        if parts[-1] and sum(map(_width, [*keys, *parts[-1], column])) - _GAP > width:
            parts.append([])
        parts[-1].append(column)
    return parts


def print_table(table: Table) -> None:
    rows = [[cell.text for cell in row] for block in table.blocks for row in block]
    print(printable(f"{table.title}\n\n{aligned([table.header, *rows])}\n\n{table.caption}"), flush=True)


def aligned(rows: Iterable[Iterable[str]]) -> str:
    columns = [list(column) for column in zip(*rows, strict=True)]
    padded = [[text + " " * (_width(column) - cell_len(text)) for text in column] for column in columns]
    return "\n".join("".join(row).rstrip() for row in zip(*padded, strict=True))
