"""The sentences at the top of the report: its findings and its caveats."""

from collections import Counter

import numpy as np

from desp_simd.ladders import COUNTS
from runner.analysis.reporting import published_section, tuning_text
from runner.analysis.reporting.outcomes import Outcomes
from runner.analysis.reporting.report_data import ReportData
from runner.analysis.statistics.sanity_checks import run_warnings
from runner.analysis.statistics.significance import separating_distance
from runner.common.formatting import counted, listed

_ROUNDING_DIGITS = 12


def findings(data: ReportData) -> list[str]:
    """The first sentence is the headline."""
    ranking, places = _ranking(data), data.competition.findings() if data.competition else []
    return [
        *(tuning_text.findings(data.tuning.summary, data.alpha) if data.tuning else ()),
        *places,
        *ranking,
        *_outright(data),
        *_against_baseline(data),
        *published_section.findings(data),
    ]


def caveats(data: ReportData) -> list[str]:
    files = data.competition.submission_caveats() if data.competition else []
    return [
        *(tuning_text.caveats(data.tuning.summary) if data.tuning else ()),
        *run_caveats(data),
        *files,
        *_statistics(data),
        *_optima(data),
        *published_section.caveats(data),
    ]


def run_caveats(data: ReportData) -> list[str]:
    """Those about the runs themselves, which bear on a competition's standings too."""
    doubtful = run_warnings(data.whole.results, data.threshold)
    return [
        *data.hiding_notes,
        *_origins(data),
        *_unfinished(data.whole),
        *doubtful,
        *_limits(data),
        *_infinite(data),
    ]


def _ranking(data: ReportData) -> list[str]:
    ranks = data.ranks
    if len(data.algorithms) == 1:
        headline = (
            f"{data.algorithms[0]} ran on {counted(len(data.problems), 'problem')}, "
            "with no other algorithm to compare."
        )
        if data.success.empty:
            return [headline]
        rates = data.success["success_rate"]
        return [
            headline,
            f"It reaches an error of {data.target:g} in every run on {(rates == 1).sum()} of them, "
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
        headline = f"{listed(leaders)} {verb} the best mean rank: {first['mean_rank']:.2f} over {over}."
    if first["problems"] == 1:
        return [headline]
    test = f"{first['test']}, p = {first['p_value']:.2g}"
    if first["p_value"] >= data.alpha:
        return [headline, f"Across problems, the ranks do not differ significantly ({test})."]
    sentences = [headline, f"Across problems, the ranks differ significantly ({test})."]
    if len(ranks) > 2:
        is_clear = behind > separating_distance(ranks, data.alpha)
        clear, close = ranks.loc[is_clear, "algorithm"], ranks.loc[~is_clear & (behind > 0), "algorithm"]
        parts = [f"significant over {listed(list(clear))}"] if len(clear) else []
        parts += [f"not significant over {listed(list(close))}"] if len(close) else []
        difference = f"Nemenyi test, critical difference {first['critical_difference']:.2f}"
        sentences.append(f"The lead is {', but '.join(parts)} ({difference}).")
    return sentences


def _outright(data: ReportData) -> list[str]:
    if len(data.algorithms) == 1:
        return []
    wins = Counter(filter(None, data.outright_winners.values()))
    if not wins:
        return ["On no problem does one algorithm beat all the others significantly (rank-sum tests)."]
    scores = "; ".join(
        f"{algorithm} on {counted(count, 'problem')}" for algorithm, count in wins.most_common()
    )
    return [f"Significantly better than all the others (rank-sum tests): {scores}."]


def _against_baseline(data: ReportData) -> list[str]:
    outcomes = Outcomes(data)
    scores = [f"{name} {own.replace(' ', '')}" for name, own in outcomes.totals(data.comparison).items()]
    test = "rank-sum tests, " + ("Holm's correction" if outcomes.is_corrected else "no correction")
    whose = outcomes.whose if outcomes.are_baselines else f"against {data.baseline}"
    return [f"Wins/ties/losses {whose} ({test}): {'; '.join(scores)}."] if scores else []


def _unfinished(data: ReportData) -> list[str]:
    words = {"failed": "failed", "timeout": "timed out", "missing": "not run yet"}
    totals = {word: int(data.unfinished[status].sum()) for status, word in words.items()}
    if not any(totals.values()):
        return []
    planned = len(data.results.runs) + len(data.results.missing)
    parts = ", ".join(f"{count:,} {word}" for word, count in totals.items() if count)
    notes = [
        f"Left out: {sum(totals.values()):,} of {counted(planned, 'run')} ({parts}). "
        "Statistics of the remaining runs may flatter an algorithm."
    ]
    absent = sorted(set(data.unfinished["algorithm"]) - set(data.algorithms))
    return notes + ([f"No run of {listed(absent)} has finished."] if absent else [])


def _origins(data: ReportData) -> list[str]:
    notes = [*data.results._remarks, *(data.competition.caveats() if data.competition else [])]
    samples = [(name, sample) for problem in data.problems for name, sample in problem.samples.items()]
    if imported := list(dict.fromkeys(name for name, sample in samples if sample.imported)):
        notes.append(
            f"The runs of {listed(imported)} are imported, so their settings are not checked. They have no "
            "expected running time or ECDF, and their curves show only the values in their files."
        )
    if coarse := {name: sample.digits for name, sample in samples if sample.digits < _ROUNDING_DIGITS}:
        lengths = listed([f"{name} {digits}" for name, digits in coarse.items()])
        notes.append(
            f"Results are compared to only as many significant digits as the imported files have: {lengths}."
        )
    unstated = [name for name, sample in samples if sample.imported and not sample.budget]
    if unstated and len(data.algorithms) > 1:
        notes.append(f"The budget of {listed(list(dict.fromkeys(unstated)))} is not known, and may differ.")
    budgets = {p.title: {name: s.budget for name, s in p.samples.items() if s.budget} for p in data.problems}
    if unequal := [title for title, own in budgets.items() if len(set(own.values())) > 1]:
        example = ", ".join(f"{name} {budget:,}" for name, budget in budgets[unequal[0]].items())
        least = min(budget for own in budgets.values() for budget in own.values())
        notes.append(
            f"Unequal budgets on {counted(len(unequal), 'problem')} make the comparison of final results "
            f"unfair ({unequal[0]}: {example}). "
            f"Compare at one number of evaluations, as with --at {max(n for n in COUNTS if n <= least)}."
        )
    return notes


def _statistics(data: ReportData) -> list[str]:
    notes = []
    if incomplete := sum(len(problem.samples) < len(data.algorithms) for problem in data.problems):
        notes.append(
            f"Mean ranks and the ECDF omit {counted(incomplete, 'problem')} "
            "that not every algorithm finished."
        )
    if powerless := sum(not enough for enough in data.comparison["enough_runs"]):
        notes.append(
            f"In {powerless} of {counted(len(data.comparison), 'rank-sum test')} the runs are too few "
            "for any difference to be significant. Those ties are no evidence of equality; add seeds."
        )
    return notes


def _limits(data: ReportData) -> list[str]:
    notes = []
    if len(data.algorithms) > 1 and any(sample.budget is None for sample in data.own_samples):
        notes.append(
            "Only generations or the clock limit these runs, so the algorithms may have used different "
            "numbers of evaluations."
        )
    if data.grid_target is not None and data.grid_target != data.problems[0].solved:
        notes.append(
            f"Runs stop at an error of {data.grid_target:g}, so a smaller error shows only how far a run "
            "overshot that target."
        )
    return notes


def _infinite(data: ReportData) -> list[str]:
    samples = [sample for problem in data.problems for sample in problem.samples.values()]
    count = sum(int((np.isinf(sample.values) & (sample.violations == 0)).sum()) for sample in samples)
    note = (
        f"{counted(count, 'run')} found no finite value. They rank last, and make their algorithm's "
        "mean on that problem infinite."
    )
    return [note] if count else []


def _optima(data: ReportData) -> list[str]:
    unknown = list(dict.fromkeys(problem.function for problem in data.problems if not problem.has_optimum))
    maximised = list(dict.fromkeys(problem.function for problem in data.problems if problem.maximize))
    notes = {
        f"The optimum of {listed(unknown)} is unknown, so best values are shown in place of errors, "
        "and there is no threshold, success rate or ECDF.": bool(unknown),
        f"Maximised: {listed(maximised)}. A higher value is better, and an error is the shortfall from the "
        "optimum.": bool(maximised),
    }
    return [note for note, applies in notes.items() if applies]
