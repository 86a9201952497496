"""The numbers in the plan of `auto`. docs/studies/auto.md says how they were chosen."""

from dataclasses import dataclass

MEDIUM_BUDGET, LARGE_BUDGET = 700, 5000
"""For each variable. Below the first, CMA-ES makes every round; from the second on, DE does."""
MANY_VARIABLES, TOO_MANY_FOR_A_MATRIX = 100, 500


@dataclass(frozen=True)
class Constants:
    """Those that a tuning may vary."""

    scan_points: int = 36
    """On each axis."""
    restart_share: float = 0.15
    """Of a budget that is not large, for local searches from new points."""
    sigma: float = 0.2
    gaussian_share: float = 0.3
    """Of a medium budget, for the first run of CMA-ES."""
    first_share: float = 0.8
    """Of a large budget, for the first DE."""
    individuals: float = 14.5
    """Of a DE, for each variable."""
    generations: int = 90
    """A population is small enough to make at least this many."""
