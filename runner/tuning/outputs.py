"""What a tuning leaves in its folder: the summary for the report, the candidates, and tuned.yaml."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ruamel.yaml import YAML
from scipy import stats

from runner.common.run_ids import canonical, run_id
from runner.grid.model import Cell
from runner.grid.parameters import show
from runner.tuning.judge import Outcome, levels
from runner.tuning.racing import Candidate
from runner.tuning.search import Search

_COLUMNS = ["algorithm", "status", "runs", "failed_runs", "first_race", "last_race"]


def summary(search: Search) -> dict[str, Any]:
    """Return what the report needs. It is stored with the plan, so it must be JSON."""
    grid, racing, winner = search.grid, search.racing, search.winner
    outcomes = {candidate: _outcomes(search, candidate) for candidate in racing.candidates}
    distinct = {key: each for own in outcomes.values() for key, each in own.items()}.values()
    defaults, raced = grid.defaults(), {i for candidate in outcomes for i in candidate.instances}
    found = {
        "finished": search.phase == "finished",
        "algorithm": grid.algorithm.name,
        "best": winner.values,
        "defaults_won": winner.number == 0,
        "has_defaults": not grid.start,
        "parameters": [
            {
                "name": name,
                "range": str(values),
                "default": " or ".join(map(show, defaults[name])) if name not in grid.start else "",
                "start": show(grid.start[name]) if name in grid.start else None,
                "chosen": show(winner.values[name]) if name in winner.values else None,
            }
            for name, values in grid.ranges.items()
        ],
        "runs": len(distinct),
        "evaluations": sum(each.evaluations or 0 for each in distinct),
        "problems": len(grid.problems),
        "raced_problems": len({search.judge.run(winner, i)[0].function.key for i in raced}),
        "candidates": sum(map(bool, outcomes.values())),
        "failed": sum(_failures(own) > 0 for own in outcomes.values()),
        "failed_runs_of_winner": _failures(outcomes[winner]),
        "invalid": len({*map(repr, racing.invalid)}),
        "test_problems": len(grid.test_problems),
        "unfinished_test_runs": sum(len(search.test_runs_that(status)) for status in ("failed", "timeout")),
        "shared_functions": _shared_functions(grid.problems, grid.test_problems),
    }
    if search.phase in ("ablating", "finished"):
        found |= _comparison(search)
    if search.ablation and search.phase == "finished":
        seeds = {search.judge.run(winner, instance)[1] for instance in search.ablation.instances}
        found["ablation"] = search.ablation.summary() | {"seeds": sorted(seeds)}
    return found


def _outcomes(search: Search, candidate: Candidate) -> dict[str, Outcome]:
    """Return those of its runs in the races that have ended, by run id."""
    runs = (search.judge.run(candidate, instance) for instance in candidate.instances)
    ids, ended = (run_id(cell.key, seed) for cell, seed in runs), search.judge.outcomes
    return {each: ended[each] for each in ids if each in ended}


def _failures(outcomes: dict[str, Outcome]) -> int:
    return sum(each.status != "ok" for each in outcomes.values())


def _shared_functions(training: list[Cell], test: list[Cell]) -> list[str]:
    """A built-in stays the same function at another dimension, shift or instance."""

    def essence(cell: Cell) -> str:
        source, identity = cell.function.source, cell.function.identity
        return source if isinstance(source, str) else canonical([identity["code"], identity["params"]])

    seen = set(map(essence, training))
    return list(dict.fromkeys(cell.function.label for cell in test if essence(cell) in seen))


def _comparison(search: Search) -> dict[str, Any]:
    """The winner against the defaults, by the sign test over pairs of runs with one problem and seed."""
    judge, winner, defaults = search.judge, search.winner, search.racing.candidates[0]
    if search.grid.test:
        pairs, labels = search.test_pairs, [cell.algorithm.label for cell in search.grid.test.seeds]
        labels = [search.grid.algorithm.winner_label] * bool(pairs) + labels
    else:
        shared = sorted(winner.instances & defaults.instances)
        pairs = [(judge.run(winner, instance), judge.run(defaults, instance)) for instance in shared]
        labels = [judge.label(winner.values), judge.label(defaults.values)]
    tuned, plain = np.reshape([levels(pair[0][0], judge.finished(pair)) for pair in pairs], (-1, 2)).T
    wins, losses = int(np.sum(tuned < plain)), int(np.sum(tuned > plain))
    p = float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0
    shown = {
        "compared": [*dict.fromkeys(labels)],
        "baseline": labels[0] if np.isfinite(tuned).any() else None,
    }
    failures = {"tuned": int(np.isinf(tuned).sum()), "defaults": int(np.isinf(plain).sum())}
    return shown | {"pairs": len(pairs), "wins": wins, "losses": losses, "p": p, "failures": failures}


def candidates_table(search: Search) -> pd.DataFrame:
    """Return a row for each candidate: the winner, the other elites, and then the others as they came."""
    racing, rows, settings = search.racing, [], []
    for candidate in dict.fromkeys([*racing.elites, *racing.candidates]):
        if outcomes := _outcomes(search, candidate):
            failures = _failures(outcomes)
            status = "elite" if candidate in racing.elites else "failed" if failures else "dropped"
            status = "winner" if candidate is search.winner and search.phase != "racing" else status
            races = candidate.first_race, max(candidate.last_race, candidate.first_race)
            rows.append([search.judge.label(candidate.values), status, len(outcomes), failures, *races])
            settings.append(candidate.values)
    for values in {repr(values): values for values in racing.invalid}.values():
        rows.append([None, "invalid", 0, 0, None, None])
        settings.append(values)
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:], "Int64"))
    for name, defaults in search.grid.defaults().items():
        column = [values.get(name, defaults[0] if len(defaults) == 1 else None) for values in settings]
        kinds = {type(value) for value in column if value is not None}
        if not (kinds <= {int, float} or kinds == {bool}):
            column = [
                None if name not in own and v is None else show(v)
                for own, v in zip(settings, column, strict=True)
            ]
        table[f"parameter_{name}" if name in _COLUMNS else name] = column
    return table


def tuned_grid(search: Search, folder: Path) -> str:
    """Return a grid, for this folder, of the winner beside the defaults."""
    keys = _relocated(search.grid.final, Path(search.grid.folder), folder)
    first = keys["algorithms"][0]
    own = {key: value for key, value in first.items() if key.lower() != "label"}
    values = {name: [v] if isinstance(v, list) else v for name, v in search.winner.values.items()}
    winner, twins = own | {"label": search.grid.algorithm.winner_label} | values, _twins(search)
    twin = " and ".join(map(repr, dict.fromkeys(filter(None, twins))))
    # A grid may not hold the same runs twice.
    if not search.winner.number:
        what = "The defaults, which won"
    elif all(twins):
        what = f"The tuned setting equals {twin}, so it has no entry of its own"
    elif twin:
        what = f"The tuned setting alone, since it equals {twin} at some dimensions"
        keys = {key: value for key, value in keys.items() if key != "report"} | {"algorithms": [winner]}
    else:
        what = "The tuned setting beside the defaults"
        keys["algorithms"].insert(0, winner)
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width, yaml.representer.sort_base_mapping_type_on_output = None, 110, False
    yaml.dump(keys, text)
    return f"# {what}. `runner launch` runs this grid. Edit only a copy.\n{text.getvalue()}"


def _twins(search: Search) -> list[str | None]:
    """Return for each dimension of tuned.yaml the label of the algorithm that equals the winner, if any."""
    labels, choices = search.grid.final_labels, search.judge.choices(search.winner.values)
    return [labels.get((D, canonical(choices[D].identity))) for D in sorted({D for D, _ in labels})]


def _relocated(value: Any, old: Path, new: Path, is_file: bool = False) -> Any:
    """A grid names its plug-ins by paths from its own folder."""
    if isinstance(value, dict):
        return {key: _relocated(each, old, new, key.lower() == "files") for key, each in value.items()}
    if isinstance(value, list):
        return [_relocated(each, old, new, is_file) for each in value]
    if not isinstance(value, str):
        return value
    place, colon, name = (value, "", "") if is_file else value.rpartition(":")
    place = place.strip() if is_file or place.strip().endswith(".py") else f"{place.strip()}.py"
    if not (is_file or colon) or not os.path.exists(old / place):
        return value
    try:
        return Path(os.path.relpath((old / place).resolve(), new.resolve())).as_posix() + colon + name
    except ValueError:  # On another drive.
        return (old / place).as_posix() + colon + name
