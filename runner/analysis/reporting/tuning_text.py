"""The sentences and tables about a tuning, from the summary that `runner tune` stores with its plan."""

from typing import Any

import pandas as pd

from runner.analysis.statistics.significance import ALPHA
from runner.analysis.tables.table import Cell, Table
from runner.common.formatting import counted, some

Summary = dict[str, Any]


def findings(tuning: Summary, alpha: float = ALPHA) -> list[str]:
    """The first sentence is the headline."""
    name, wins, losses, p = (tuning[key] for key in ("algorithm", "wins", "losses", "p"))
    defaults = "defaults" if tuning["has_defaults"] else "starting values"
    if tuning["defaults_won"]:
        return [f"Tuning found no setting of {name} that is better than its {defaults}."]
    counts = f"it wins {wins:,} and loses {losses:,} of {counted(tuning['pairs'], 'pair')} of runs"
    if not tuning["test_problems"]:
        headline = (
            f"The tuned {name} was compared with its {defaults} only on the training problems, so its gain "
            f"will look too good: {counts}. Add `test` to `tuning` for an honest answer."
        )
    else:
        verdict = "not significantly better" if p >= alpha else "significantly better"
        verdict = "significantly worse" if p < alpha and losses > wins else verdict
        problems = counted(tuning["test_problems"], "test problem")
        headline = (
            f"On {problems}, the tuned {name} is {verdict} than its {defaults}: {counts} "
            f"(two-sided sign test, p = {p:.2g})."
        )
        if 2 * 0.5 ** (wins + losses) >= alpha:
            headline += " Too few pairs differ for any result to be significant."
    for who, count in zip((f"the tuned {name}", f"the {defaults}"), _failures(tuning), strict=True):
        if count:
            headline += (
                f" {counted(count, 'run')} of {who} failed or timed out, which counts as the worst result."
            )
    chosen = ", ".join(f"{each['name']} = {each['chosen']}" for each in tuning["parameters"])
    return [
        headline,
        f"The tuned setting is {chosen}.",
        "The headline counts pairs of runs. The ranks below count problems, each by its mean error, so they "
        "need more problems to show a difference.",
    ]


def _failures(tuning: Summary) -> tuple[int, int]:
    return tuning["failures"]["tuned"], tuning["failures"]["defaults"]


def caveats(tuning: Summary) -> list[str]:
    found = []
    if shared := tuning["shared_functions"]:
        found.append(f"The test is not independent of the tuning: both use {some(shared, 'function')}.")
    if tuning["raced_problems"] < tuning["problems"]:
        found.append(f"The races reached only {_raced(tuning)}. Raise `runs` to tune on all of them.")
    if tuning["failed"]:
        found.append(f"{counted(tuning['failed'], 'candidate')} had a run that failed or timed out.")
    if count := tuning.get("failed_runs_of_winner"):
        found.append(
            f"The winner itself has {counted(count, 'run')} that failed or timed out, so the cause may lie "
            "outside the parameters, and may have decided the races."
        )
    if tuning["invalid"]:
        found.append(f"The algorithm refused {counted(tuning['invalid'], 'proposed setting')} as invalid.")
    return found


def _raced(tuning: Summary) -> str:
    problems, raced = counted(tuning["problems"], "training problem"), tuning["raced_problems"]
    return problems if raced == tuning["problems"] else f"{raced:,} of the {problems}"


def scope(tuning: Summary) -> str:
    runs = "the runs on the test problems" if tuning["test_problems"] else "the winner and the defaults"
    return f"The sensitivity covers the races' finished runs. The other sections show {runs}."


def parameter_table(tuning: Summary) -> Table:
    rows = [
        [
            Cell(text)
            for text in (each["name"], each["range"], each["default"] or "–", each["chosen"] or "default")
        ]
        for each in tuning["parameters"]
    ]
    caption = (
        f"Iterated racing compared {counted(tuning['candidates'], 'setting')} on "
        f"{_raced(tuning)}. The tuning cost "
        f"{counted(tuning['runs'], 'run')} with {counted(tuning['evaluations'], 'evaluation')} in all. "
        "The chosen values are the same for every problem."
    )
    header, title = ["Parameter", "Range", "Default", "Chosen"], f"The tuning of {tuning['algorithm']}"
    return Table("tuning", title, caption, header, [rows], text_columns=2)


def ablation_tables(tuning: Summary) -> list[Table]:
    ablation, chosen = tuning["ablation"], {each["name"]: each for each in tuning["parameters"]}
    method = (
        f"Ranks are among the {ablation['settings']} settings of both tables, on {ablation['instances']} "
        "pairs of a training problem and a seed that the tuning did not use. A lower rank is better, and "
        "± is the standard error of a gain."
    )
    if ablation["failures"]:
        method += (
            f" The last ranks go to the {counted(ablation['failures'], 'run')} that failed or timed out."
        )

    def rows(steps: list[dict[str, Any]], value: str) -> list[list[Cell]]:
        def change(names: str | None) -> str:
            if names is None:
                return "defaults" if tuning["has_defaults"] else "starting values"
            return ", ".join(
                f"{n} = {chosen[n][value] or chosen[n]['start'] or 'its default'}" for n in names.split(", ")
            )

        return [[Cell(text) for text in (change(step["parameter"]), *_numbers(step))] for step in steps]

    path = "Each row keeps the changes above it, and adds the remaining change that gains most."
    alone = "Each row is the tuned setting with one parameter back at its default."
    header = ["Change", "Mean rank", "Gain"]
    return [
        Table(
            "ablation",
            "From the defaults to the tuned setting",
            f"{path} {method}",
            header,
            [rows(ablation["path"], "chosen")],
        ),
        Table(
            "ablation-taken-back",
            "Each change taken back alone",
            f"{alone} {method}",
            header,
            [rows(ablation["taken_back"], "default")],
        ),
    ]


def ablation_frame(tuning: Summary) -> pd.DataFrame:
    ablation = tuning.get("ablation", {})
    return pd.DataFrame([{"kind": k, **step} for k in ("path", "taken_back") for step in ablation.get(k, ())])


def _numbers(step: dict[str, Any]) -> tuple[str, str]:
    if step["mean_rank"] is None:
        return "invalid", "–"
    gain = f"{step['gain']:+.2f} ± {step['standard_error']:.2f}".replace("-", "−")
    return f"{step['mean_rank']:.2f}", gain if step["parameter"] else "–"
