"""`write_report`: write the report's page, figures and tables into a folder."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from runner.analysis.data.instances import counted_functions
from runner.analysis.data.pooled import pooled
from runner.analysis.data.select import function_labels, with_style
from runner.analysis.figures import performance
from runner.analysis.reporting import published_section, tuning_text
from runner.analysis.reporting.budget_pages import (
    counts_by_budget,
    finished_budgets,
    folder_of,
    front_page,
    naming_budget,
)
from runner.analysis.reporting.output_folder import replacing
from runner.analysis.reporting.report_data import (
    ReportData,
    compared_in_tuning,
    compute_report_data,
    with_tuning,
)
from runner.analysis.reporting.sections import Page, Sections, across_frames
from runner.analysis.reporting.summary_text import caveats, findings
from runner.analysis.statistics.sensitivity import sensitivity_of
from runner.analysis.statistics.significance import ALPHA
from runner.analysis.statistics.summaries import summary
from runner.analysis.tables import latex
from runner.analysis.tables.csv_export import write_csv, write_ioh
from runner.analysis.tables.table import Table
from runner.common.formatting import counted
from runner.common.report_style import ReportStyle
from runner.errors import RunnerError, one_line
from runner.results import Results
from runner.tabular.column_options import Columns


@dataclass(frozen=True)
class Report:
    """The result of `write_report`.

    Attributes
    ----------
    page : pathlib.Path
        The report's ``index.html``.
    findings : list of str
        The sentences at the top of the page. The first is its headline.
    caveats : list of str
        The warnings that a reader should know before quoting the findings.

    Examples
    --------
    >>> from runner import analysis, load
    >>> results = load("results/demo")  # The example of runner.launch makes this folder.
    >>> report = analysis.write_report(analysis.select(results, dimensions=5), "report")
    >>> report.page.name, report.caveats
    ('index.html', [])
    """

    page: Path
    findings: list[str]
    caveats: list[str]


def write_report(
    results: Results,
    folder: str | os.PathLike[str],
    *,
    baseline: str | None = None,
    threshold: float | None = None,
    target: float | None = None,
    alpha: float = ALPHA,
    evaluations: Iterable[float] | None = None,
    by: str | None = None,
    reference: str | os.PathLike[str] | None = None,
    columns: Columns | None = None,
    title: str = "Benchmark report",
    style: Mapping[str, Any] | None = None,
) -> Report:
    """Write the report: an HTML page, with its figures, LaTeX tables and CSV files.

    This is the command ``runner report``. It replaces the files of an earlier report in the folder, and
    leaves all other files alone.

    Parameters
    ----------
    results : Results
        What `runner.load`, `select` or `join` returned.
    folder : str or path
        Where to write ``index.html``, ``figures/``, ``tables/`` and ``csv/``. Under a competition's
        protocol there may also be ``submission/``, or ``coco/`` for BBOB. If the grid lists several
        budgets, each gets a subfolder with a whole report.
    baseline : str, optional
        The label of the algorithm against which the others are tested. The default is the grid's
        choice, or the first algorithm.
    threshold : float, optional
        Errors up to this count as equal. The default is 1e-8, or the grid's target if that is larger.
    target : float, optional
        The error that counts as success, as in `success`. The default is the grid's target, or 1e-8.
    alpha : float, default 0.05
        The significance level of all tests.
    evaluations : iterable of int, optional
        The numbers of evaluations after which errors are tabulated, as in `errors_at`. The default is
        those of 120000, 600000 and 3000000 that the budget reaches.
    by : {"evaluations", "generations"}, optional
        What the x axis of convergence plots counts. The default is evaluations, if there is a budget.
    reference : str or path, optional
        A table of published mean errors to show beside yours, as in `compare_with_reference`.
    columns : dict or list of str, optional
        What the columns of `reference` hold, where their headings do not tell: ``{"mean": "Avg"}`` or
        ``["mean=Avg"]``.
    title : str, default "Benchmark report"
        The title of the page.
    style : dict, optional
        The choices that a grid makes under its key ``report``, such as ``{"digits": 4, "curves": "mean"}``.
        They replace those of the grid.

    Returns
    -------
    Report
        Its ``page`` is the path of ``index.html``. Its ``findings`` and ``caveats`` are the sentences at the
        top of the page.

    Raises
    ------
    RunnerError
        If no run has finished, an option is wrong, or the folder cannot be written.

    Examples
    --------
    >>> from runner import analysis, load
    >>> results = load("results/demo")  # The example of runner.launch makes this folder.
    >>> report = analysis.write_report(results, "report", baseline="de")
    >>> report.findings[0]
    'lshade has the best mean rank: 1.12 over 4 problems.'
    """
    tuning, results = results._tuning, pooled(results)
    if style is not None:
        try:
            results = with_style(results, ReportStyle.of(style))
        except ValueError as error:
            raise RunnerError(f"style: {error}") from None
    try:
        for name in results._style.panels or ():
            function_labels(results, name)  # An unknown one is refused before any work.
    except RunnerError as error:
        raise RunnerError(f"panels: {error}") from None
    parts = finished_budgets(compared_in_tuning(results, tuning) if tuning else results)
    if tuning and not (baseline or results._style.baseline) and tuning["baseline"]:
        baseline = tuning["baseline"]
    counts = counts_by_budget(parts, evaluations)
    reports = {
        budget: compute_report_data(
            part,
            baseline=baseline,
            threshold=threshold,
            target=target,
            alpha=alpha,
            evaluations=counts[budget],
            reference=None if reference is None else Path(reference),
            columns=columns,
        )
        for budget, part in parts.items()
    }
    if tuning:
        reports = {budget: with_tuning(data, results, tuning) for budget, data in reports.items()}
    if by is None:
        own = [sample for data in reports.values() for sample in data.own_samples]
        by = "generations" if own and not any(sample.budget for sample in own) else "evaluations"
    performance.check_progress(by)
    with replacing(Path(folder)) as scratch:
        pages = {
            budget: _one_budget(data, by, scratch / folder_of(budget), budget)
            for budget, data in reports.items()
        }
        for budget, page in pages.items():
            _write(
                page, scratch / folder_of(budget), f"{title}, budget {budget}" if budget else title, budget
            )
        if not (front := pages.get("")):
            front = front_page(results, reports, pages)
            _write(front, scratch, title)
    return Report(Path(folder) / "index.html", front.findings, front.caveats)


def _one_budget(data: ReportData, by: str, folder: Path, budget: str) -> Page:
    """Save the figures and the files for other tools, and return what the page shows."""
    for name in ("figures", "csv"):
        (folder / name).mkdir(parents=True)
    sections = Sections(data, by, folder / "figures").all()
    write_ioh(data.whole.results, folder / "csv" / "traces-ioh.csv")
    for name, text in data.whole.competition.files() if data.whole.competition else ():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "ascii")
    found, warned = ([one_line(sentence) for sentence in told(data)] for told in (findings, caveats))
    scope = [
        counted(len(data.algorithms), "algorithm"),
        counted_functions(data.results, data.problems),
        counted(len({problem.dimension for problem in data.problems}), "dimension"),
        counted(int(data.summary["runs"].sum()), "finished run"),
    ]
    sections = [naming_budget(section, budget) for section in sections] if budget else sections
    return Page(found, warned, scope, sections, _frames(data.whole), data.results.environments)


def _frames(data: ReportData) -> dict[str, pd.DataFrame]:
    frames = {
        "summary": data.summary,
        "checkpoints": data.checkpoints,
        "success": data.success,
        "tests": data.comparison,
        "ranks": data.ranks,
        "unfinished": data.unfinished,
        "sensitivity": sensitivity_of(data.sweeps),
        **across_frames(data),
        **published_section.frames(data),
    }
    if data.competition:
        frames |= data.competition.frames()
    if data.tuning:
        # A candidate with one lucky run would be a problem's `winner`.
        frames["candidates"] = summary(data.tuning.candidates, threshold=data.threshold).drop(
            columns="winner"
        )
        frames["ablation"] = tuning_text.ablation_frame(data.tuning.summary)
    return frames


def _write(page: Page, folder: Path, title: str, budget: str = "") -> None:
    for name in ("tables", "csv"):
        (folder / name).mkdir(exist_ok=True)
    items = [item for section in page.sections for item in (*section.shown, *section.folded)]
    tables = [item for item in items if isinstance(item, Table)]
    for table in tables:
        # One paper may hold the same table for several budgets.
        text = latex.float_environments(table, f"-{folder.name}" * bool(budget))
        (folder / "tables" / f"{table.name}.tex").write_text(text, "utf-8")
    (folder / "tables" / "all.tex").write_text(latex.document(tables), "utf-8")
    for name, frame in page.frames.items():
        if not frame.empty:
            write_csv(frame, folder / "csv" / f"{name}.csv")
    downloads = sorted(path.name for path in (folder / "csv").iterdir())
    (folder / "index.html").write_text(_html(page, downloads, title), "utf-8")


def _visible(value: object) -> object:
    """Spell out control characters in every text on the page, other than the template's own markup."""
    return one_line(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _html(page: Page, downloads: list[str], title: str) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("runner.analysis.reporting"),
        autoescape=True,
        finalize=_visible,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # The page is made to be shared, so it names no host.
    machines = page.environments.drop(columns=["run_ids", "host"], errors="ignore")
    return templates.get_template("index.html.jinja").render(
        title=title,
        scope=page.scope,
        report=page,
        sections=page.sections,
        downloads=downloads,
        environments=machines.drop_duplicates().to_dict("records"),
    )
