"""The best point so far, and a bounded history of it."""

import math

import numpy as np

from desp_simd.compiling import Floats, kernel

# Decimal literals, so that they are the same floats everywhere and equal to the 1e-8 that a user types.
_COUNT_STEPS = (10, 11, 12, 14, 16, 18, 20, 22, 25, 28, 30, 35, 40, 45, 50, 55, 60, 70, 80, 90)
CHECKPOINTS = np.array(
    [*sorted({step * 10**power // 10 for power in range(16) for step in _COUNT_STEPS}), math.inf]
)
"""Evaluation counts at which the best so far is recorded; CEC's 1.2e5, 6e5 and 3e6 are among them."""

TARGETS = np.array(
    [
        *(float(f"1e{power}") for power in range(20, 7, -1)),
        *(float(f"{step}e{power}") for power in range(7, -9, -1) for step in (6.3, 4, 2.5, 1.6, 1)),
        *(float(f"1e{power}") for power in range(-9, -31, -1)),
        math.nan,
    ]
)
"""Errors whose first hit is recorded. No error is at or below the closing NaN."""

# The entries of a tally: one array, because each argument of a kernel call costs time.
EVALUATIONS, GENERATION, BEST_VALUE, OPTIMUM, TARGET, NANS, POINTS, _CHECKPOINT, _LADDER = range(9)


def new_tally(optimum: float | None, target: float | None) -> Floats:
    tally = np.zeros(9)
    tally[BEST_VALUE] = math.inf
    tally[OPTIMUM] = math.nan if optimum is None else optimum
    tally[TARGET] = math.nan if target is None else target
    return tally


def new_points() -> Floats:
    """Room for every (evaluations, generation, best value) that a run can record."""
    return np.zeros((len(CHECKPOINTS) + len(TARGETS), 3))


@kernel
def record(X: Floats, values: Floats, generation: int, tally: Floats, best_x: Floats, points: Floats) -> bool:
    """Count the rows in order, turning each non-finite value into +inf. True once the target is hit."""
    count, best, winner = tally[EVALUATIONS], tally[BEST_VALUE], 0 if tally[EVALUATIONS] == 0 else -1
    checkpoint, reached = CHECKPOINTS[int(tally[_CHECKPOINT])], False
    for n in range(len(values)):
        count += 1
        if not math.isfinite(values[n]):
            tally[NANS] += values[n] != math.inf
            values[n] = math.inf
        worth_a_point = count == checkpoint
        if worth_a_point:
            tally[_CHECKPOINT] += 1
            checkpoint = CHECKPOINTS[int(tally[_CHECKPOINT])]
        if values[n] < best:
            best, winner = values[n], n
            error = best - tally[OPTIMUM]
            reached = error <= tally[TARGET]
            while error <= TARGETS[int(tally[_LADDER])]:
                tally[_LADDER] += 1
                worth_a_point = True
        if worth_a_point:
            row = int(tally[POINTS])
            points[row, 0], points[row, 1], points[row, 2] = count, generation, best
            tally[POINTS] += 1
        if reached:
            break
    tally[EVALUATIONS], tally[GENERATION], tally[BEST_VALUE] = count, generation, best
    if winner >= 0:
        for j in range(len(best_x)):
            best_x[j] = X[winner, j]
    return reached


def finished_points(tally: Floats, points: Floats) -> Floats:
    """The recorded points, closed by the last evaluation."""
    count = int(tally[POINTS])
    if tally[EVALUATIONS] == (points[count - 1, 0] if count else 0):
        return points[:count].copy()
    return np.concatenate((points[:count], tally[None, EVALUATIONS : BEST_VALUE + 1]))
