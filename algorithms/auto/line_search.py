"""How far to go in a direction. A value costs far less than a gradient, so it pays to look several times."""

import math
from collections.abc import Callable


def line_search(
    value_at: Callable[[float], float],
    start: float,
    slope: float,
    shortest: float,
    refinements: int,
    tolerance: float,
) -> float:
    """Return a step t whose value is below `start`, trying 1 first, or 0 if none above `shortest` is.

    It tries up to `refinements` further steps, while they differ from t by over the share `tolerance`.
    """
    t, values = 1.0, {0.0: start}
    while not values.setdefault(t, value_at(t)) < start:
        t *= min(max(_by_slope(start, slope, t, values[t]) / t, 0.02), 0.5) if values[t] < math.inf else 0.2
        if t < shortest or len(values) > 12:
            return 0.0
    for _ in range(refinements):
        steps = sorted(values)
        place = steps.index(t)
        beyond = values[steps[min(place + 1, len(steps) - 1)]]
        if len(steps) == 2 or beyond > start + 1e3 * (start - values[t]):  # A wall there would mislead.
            guess = _by_slope(start, slope, t, values[t])
        else:
            guess = _by_three(*((s, values[s]) for s in steps[min(place, len(steps) - 2) - 1 :][:3]))
        longest = (t + steps[place + 1]) / 2 if t < steps[-1] else math.inf
        guess = min(max(guess, (t + 3 * steps[place - 1]) / 4), longest, 8 * t)
        if not abs(guess - t) > tolerance * min(guess, t):
            break
        values[guess] = value_at(guess)
        t = guess if values[guess] < values[t] else t
    return t


def _by_slope(start: float, slope: float, t: float, value: float) -> float:
    """The minimum of the parabola with this value and slope at 0 that passes through (t, value)."""
    bend = (value - start) / t - slope
    return -slope * t / (2 * bend) if bend > 0 else math.inf


def _by_three(a: tuple[float, float], b: tuple[float, float], c: tuple[float, float]) -> float:
    """The minimum of the parabola through three points, which are in order."""
    left, right = (b[1] - a[1]) / (b[0] - a[0]), (c[1] - b[1]) / (c[0] - b[0])
    return (a[0] + b[0]) / 2 - left * (c[0] - a[0]) / (2 * (right - left)) if right > left else math.inf
