"""The mean rank of a sweep's settings by the value of each parameter, and by the values of two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from runner.analysis.figures.style import FONT_SIZE, VERBATIM, NotebookFigure, inches, name_axes, panel_grid
from runner.analysis.statistics.sensitivity import RankedSweep
from runner.errors import one_line

_INK = "#0072B2"
_MOST_TICKS = 10


def plot_parameters(ranked: RankedSweep) -> Figure:
    """Draw a panel for each parameter, with a dot for each setting and a line through their means."""
    parameters = list(ranked.sweep.values)
    ticks = [
        [one_line(level) for level in ranked.levels(p)] * (not _is_continuous(ranked, p)) for p in parameters
    ]
    is_crowded = [len(own) * max(map(inches, own), default=0) > 1.6 for own in ticks]
    longest = max(
        (inches(t) for own, turned in zip(ticks, is_crowded, strict=True) if turned for t in own), default=0
    )
    figure, panels = panel_grid(None, parameters, [], below=0.3 + 0.9 * longest)
    for axes, parameter, own, turned in zip(panels, parameters, ticks, is_crowded, strict=True):
        levels = list(ranked.levels(parameter).values())
        if own:
            x = {label: float(place) for place, settings in enumerate(levels) for label in settings}
            axes.set_xticks(range(len(own)), own, rotation=90 * turned, **VERBATIM)
            axes.set_xlim(-0.5, len(own) - 0.5)
        else:
            x = _numeric_axis(axes, ranked, parameter)
        axes.plot(
            [*x.values()], [ranked.ranks[label] for label in x], ".", color="0.6", markersize=3, clip_on=False
        )
        centres = [np.median([x[label] for label in settings]) for settings in levels]
        line = "o-" if _is_ordered(ranked, parameter) else "o"
        axes.plot(centres, [*map(ranked.mean_rank, levels)], line, color=_INK, linewidth=1.2, markersize=4)
        axes.set_ylim(0.5, len(ranked.ranks) + 0.5)
        name_axes(axes, "", "Mean rank")
    return figure


def _is_ordered(ranked: RankedSweep, parameter: str) -> bool:
    """A plain number has no place among multiples of the dimension."""
    values = ranked.by_value(parameter)
    is_numeric = all(value.number is not None for value in values)
    return is_numeric and len({value.per_dimension for value in values}) == 1


def _is_continuous(ranked: RankedSweep, parameter: str) -> bool:
    return _is_ordered(ranked, parameter) and len(ranked.by_value(parameter)) > _MOST_TICKS


def _numeric_axis(axes: Axes, ranked: RankedSweep, parameter: str) -> dict[str, float]:
    """Return the place of each setting. The axis is logarithmic if the values spread evenly on that."""
    by_value = ranked.by_value(parameter)
    x = {label: value.number or 0.0 for value, settings in by_value.items() for label in settings}
    low, middle, high = np.quantile([*x.values()], (0, 0.5, 1))
    if low > 0 and high > 30 * low and middle < high / 4:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(numticks=4))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter("{x:g}" + "*D" * next(iter(by_value)).per_dimension)
    return x


def plot_heat_map(ranked: RankedSweep, across: str, upward: str) -> Figure:
    """Draw the mean rank for each pair of levels of two parameters. A pair with no setting stays empty."""
    columns, rows = ranked.levels(across), ranked.levels(upward)
    means = np.array(
        [
            [ranked.mean_rank([s for s in column if s in row]) for column in columns.values()]
            for row in rows.values()
        ]
    )
    x, y = ([one_line(level) for level in levels] for levels in (columns, rows))
    is_crowded = max(map(inches, x)) > 0.45
    left, below = 0.35 + max(map(inches, y)), 0.3 + (max(map(inches, x)) if is_crowded else 0.12)
    width, height = left + 0.5 * len(x) + 0.1, below + 0.32 * len(y) + 0.1
    figure = NotebookFigure(figsize=(width, height), dpi=200)
    axes = figure.add_axes(
        (left / width, below / height, 1 - (left + 0.1) / width, 1 - (below + 0.1) / height)
    )
    axes.pcolormesh(np.arange(len(x) + 1) - 0.5, np.arange(len(y) + 1) - 0.5, means, cmap="Blues_r")
    dark = 0.6 * np.nanmin(means) + 0.4 * np.nanmax(means)
    for row, column in np.argwhere(~np.isnan(means)).tolist():
        ink = "white" if means[row, column] <= dark else "black"
        axes.text(
            column,
            row,
            f"{means[row, column]:.1f}",
            color=ink,
            ha="center",
            va="center",
            fontsize=FONT_SIZE - 1,
        )
    axes.set_xticks(range(len(x)), x, rotation=90 * is_crowded, **VERBATIM)
    axes.set_yticks(range(len(y)), y, **VERBATIM)
    axes.tick_params(labelsize=FONT_SIZE - 1, length=0)
    name_axes(axes, across, upward)
    return figure
