"""The answer in sentences, and what a reader must know before quoting it."""

from collections import Counter

import numpy as np

from runner.analysis.reference import agreement
from runner.analysis.significance import count_outcomes, separating_distance
from runner.analysis.study import Study


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def findings(study: Study) -> list[str]:
    """The first sentence is the headline."""
    return [*_ranking(study), *_outright(study), *_against_baseline(study), *_agreement(study)]


def caveats(study: Study) -> list[str]:
    return [*_unfinished(study), *_flagged(study), *_statistics(study), *_optima(study), *_reference(study)]


def _ranking(study: Study) -> list[str]:
    ranks = study.ranks
    if len(study.algorithms) == 1:
        headline = f"{study.algorithms[0]} ran on {counted(len(study.problems), 'problem')}, without a rival."
        if study.success.empty:
            return [headline]
        rates = study.success["success_rate"]
        return [
            headline,
            f"It reaches an error of {study.target:g} in every run on {(rates == 1).sum()} of them, "
            f"and in no run on {(rates == 0).sum()}.",
        ]
    if ranks.empty:
        return ["There is no ranking: on no problem has every algorithm finished a run."]
    first = ranks.iloc[0]
    behind = ranks["mean_rank"] - first["mean_rank"]
    leaders, over = ranks.loc[behind == 0, "algorithm"].tolist(), counted(first["problems"], "problem")
    if len(leaders) == len(ranks):
        headline = f"No algorithm leads: all have the same mean rank over {over}."
    else:
        verb = "has" if len(leaders) == 1 else "share"
        headline = f"{_listed(leaders)} {verb} the best mean rank: {first['mean_rank']:.2f} over {over}."
    if first["problems"] == 1:
        return [headline]
    test = f"{first['test']}, p = {first['p_value']:.2g}"
    if first["p_value"] >= study.alpha:
        return [headline, f"Across problems, the ranks do not differ significantly ({test})."]
    sentences = [headline, f"Across problems, the ranks differ significantly ({test})."]
    if len(ranks) > 2:
        is_clear = behind > separating_distance(ranks, study.alpha)
        clear, close = ranks.loc[is_clear, "algorithm"], ranks.loc[~is_clear & (behind > 0), "algorithm"]
        parts = [f"significant over {_listed(list(clear))}"] if len(clear) else []
        parts += [f"not significant over {_listed(list(close))}"] if len(close) else []
        difference = f"Nemenyi test, critical difference {first['critical_difference']:.2f}"
        sentences.append(f"The lead is {', but '.join(parts)} ({difference}).")
    return sentences


def _outright(study: Study) -> list[str]:
    if len(study.algorithms) == 1:
        return []
    wins = Counter(filter(None, study.outright_winners.values()))
    if not wins:
        return ["On no problem does one algorithm beat every rival significantly (rank-sum tests)."]
    scores = "; ".join(
        f"{algorithm} on {counted(count, 'problem')}" for algorithm, count in wins.most_common()
    )
    return [f"Significantly better than every rival (rank-sum tests): {scores}."]


def _against_baseline(study: Study) -> list[str]:
    scores = [
        f"{row.algorithm} {row.wins}/{row.ties}/{row.losses}"
        for row in count_outcomes(study.comparison).itertuples()
    ]
    test = "rank-sum tests, Holm's correction"
    return [f"Wins/ties/losses against {study.baseline} ({test}): {'; '.join(scores)}."] if scores else []


def _agreement(study: Study) -> list[str]:
    if study.reference is None:
        return []
    counts = agreement(study.reference.cells)
    scores = "; ".join(f"{row.algorithm} {row.agrees} of {row.cells}" for row in counts.itertuples())
    return [f"Means that agree with {study.reference.path.name}: {scores}."]


def _unfinished(study: Study) -> list[str]:
    words = {"failed": "failed", "timeout": "timed out", "missing": "not run yet"}
    totals = {word: int(study.unfinished[status].sum()) for status, word in words.items()}
    if not any(totals.values()):
        return []
    planned = len(study.results.runs) + len(study.results.missing)
    parts = ", ".join(f"{count:,} {word}" for word, count in totals.items() if count)
    notes = [
        f"Left out: {sum(totals.values()):,} of {counted(planned, 'run')} ({parts}). "
        "Figures from the remaining runs may flatter an algorithm."
    ]
    absent = sorted(set(study.unfinished["algorithm"]) - set(study.algorithms))
    return notes + ([f"No run of {_listed(absent)} has finished."] if absent else [])


def _flagged(study: Study) -> list[str]:
    runs = study.results.runs
    messages = runs.loc[runs["status"] == "ok", "message"].dropna()
    if messages.empty:
        return []
    return [f"{counted(len(messages), 'finished run')} came with a warning, such as: {messages.iloc[0]}"]


def _statistics(study: Study) -> list[str]:
    notes = []
    if incomplete := sum(len(problem.samples) < len(study.algorithms) for problem in study.problems):
        notes.append(
            f"Mean ranks and the ECDF omit {counted(incomplete, 'problem')} "
            "that not every algorithm finished."
        )
    if powerless := sum(not enough for enough in study.comparison["enough_runs"]):
        notes.append(
            f"In {powerless} of {counted(len(study.comparison), 'rank-sum test')} the runs are too few "
            "for any difference to be significant. Those ties say nothing; add seeds."
        )
    if len(study.algorithms) > 1 and any(problem.budget is None for problem in study.problems):
        notes.append(
            "Only generations limit these runs, so the algorithms may have used unequal evaluations."
        )
    if study.grid_target is not None:
        notes.append(f"Runs stop at an error of {study.grid_target:g}; smaller errors are overshoot.")
    return notes


def _optima(study: Study) -> list[str]:
    unknown, undercut, infinite, early = {}, {}, 0, {}
    stop = -np.inf if study.grid_target is None else study.grid_target
    for problem in study.problems:
        values = np.concatenate([sample.values for sample in problem.samples.values()])
        infinite += int(np.isinf(values).sum())
        if not problem.has_optimum:
            unknown[problem.function] = True
        elif problem.levels([0.0, values.min()], study.threshold)[0] > 0:
            undercut[problem.function] = True
        for algorithm, sample in problem.samples.items():
            unsolved = sample.values > (stop if problem.has_optimum else -np.inf)
            if (unsolved & (sample.evaluations < (problem.budget or 0))).any():
                early[algorithm] = True
    notes = {
        f"The optimum of {_listed(list(unknown))} is unknown: best values stand in for errors, "
        "and there is no threshold, success rate or ECDF.": bool(unknown),
        f"Some errors on {_listed(list(undercut))} are negative, so the stated optimum is not the lowest "
        "value. Check it before trusting success rates.": bool(undercut),
        f"{counted(infinite, 'run')} found no finite value. They rank last, and their cell's mean is "
        "infinite.": bool(infinite),
        f"Some runs of {_listed(list(early))} ended before their budget without reaching a target. "
        "They count with their final result.": bool(early),
    }
    return [note for note, applies in notes.items() if applies]


def _reference(study: Study) -> list[str]:
    if study.reference is None:
        return []
    cells, name, notes = study.reference.cells, study.reference.path.name, []
    if unstated := int(cells["published_budget"].isna().sum()):
        notes.append(
            f"{name} gives no budget for {counted(unstated, 'compared cell')}. "
            "Check that it was the same as ours, or add a budget column."
        )
    if rebounded := list(cells.loc[cells["bounds"] != "", "function"].unique()):
        notes.append(f"The grid sets the bounds of {_listed(rebounded)}. Check that {name} used the same.")
    if impossible := cells.loc[cells["impossible"] != "", "line"].nunique():
        notes.append(f"Arithmetically impossible: {impossible} of the compared rows of {name}.")
    if skipped := sum(map(len, study.reference.skipped.values())):
        notes.append(f"Not compared: {counted(skipped, 'row')} of {name}. See Published figures on the page.")
    return notes


def _listed(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)
