"""Problems of the kinds that engineers bring. Each takes points as rows, and its least value is 0.

`problem(name, D, seed)` draws the optimum's place, the rotation and any data from the seed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from desp_simd.compiling import Floats

Formula = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Everyday:
    kind: str
    error: Formula
    bounds: Floats


def _weights(Z: Floats, span: float) -> Floats:
    return np.asarray(span ** np.linspace(0, 1, Z.shape[1]))


def _rosenbrock(Z: Floats) -> Floats:
    X = Z + 1
    return np.asarray((100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + Z[:, :-1] ** 2).sum(1))


def _zakharov(Z: Floats) -> Floats:
    s = (Z * np.arange(1, Z.shape[1] + 1) / 2).sum(1)
    return np.asarray((Z**2).sum(1) + s**2 + s**4)


def _rastrigin(Z: Floats) -> Floats:
    return np.asarray((Z**2 + 20 * np.sin(np.pi * Z) ** 2).sum(1))


def _ackley(Z: Floats) -> Floats:
    funnel, ripples = np.exp(-1.2 * np.sqrt((Z**2).mean(1))), np.exp(np.cos(12 * np.pi * Z).mean(1))
    return np.asarray(20 + np.e - 20 * funnel - ripples)


def _griewank(Z: Floats) -> Floats:
    X = 120 * Z
    return np.asarray(1 + (X**2).sum(1) / 4000 - np.cos(X / np.sqrt(np.arange(1, Z.shape[1] + 1))).prod(1))


def _levy(Z: Floats) -> Floats:
    W = Z / 2
    return np.asarray(np.sin(np.pi * W[:, 0]) ** 2 + (W**2 * (1 + 10 * np.sin(np.pi * W + 1) ** 2)).sum(1))


def _ellipsoid(Z: Floats, span: float = 1e6) -> Floats:
    return np.asarray((_weights(Z, span) * Z**2).sum(1))


# Each has its kind, whether it is rotated, and its formula in the distance from the optimum.
_SHAPES: dict[str, tuple[str, bool, Formula]] = {
    "rosenbrock": ("curved valleys", False, _rosenbrock),
    "rotated rosenbrock": ("curved valleys", True, _rosenbrock),
    "sine valley": (
        "curved valleys",
        False,
        lambda Z: 50 * ((Z[:, 1:] - np.sin(Z[:, :-1])) ** 2).sum(1) + 0.1 * (Z**2).sum(1),
    ),
    "zakharov": ("bowls", False, _zakharov),
    "ellipsoid": ("bowls", True, _ellipsoid),
    "cigar": ("bowls", True, lambda Z: Z[:, 0] ** 2 + 1e6 * (Z[:, 1:] ** 2).sum(1)),
    "quartic": ("bowls", True, lambda Z: _ellipsoid(Z**2, 100)),
    "exponential walls": ("bowls", True, lambda Z: (_weights(Z, 100) * (np.expm1(2 * Z) - 2 * Z)).sum(1)),
    "absolute values": ("kinks", False, lambda Z: (_weights(Z, 10) * np.abs(Z)).sum(1)),
    "rotated absolute values": ("kinks", True, lambda Z: np.abs(Z).sum(1)),
    "largest deviation": ("kinks", False, lambda Z: np.abs(Z).max(1)),
    "cone": ("kinks", True, lambda Z: np.sqrt(_ellipsoid(Z, 1e3))),
    "steps": ("plateaus", False, lambda Z: (np.floor(4 * Z + 0.5) ** 2).sum(1)),
    "rotated steps": ("plateaus", True, lambda Z: _ellipsoid(np.round(Z, 1), 100)),
    "well": ("plateaus", False, lambda Z: -np.expm1(-(Z**2).mean(1))),
    "single precision": ("plateaus", True, lambda Z: _ellipsoid(Z, 100).astype(np.float32).astype(float)),
    "rastrigin": ("ripples", False, _rastrigin),
    "rotated rastrigin": ("ripples", True, _rastrigin),
    "ackley": ("ripples", False, _ackley),
    "rotated ackley": ("ripples", True, _ackley),
    "griewank": ("ripples", False, _griewank),
    "levy": ("ripples", False, _levy),
    "rough bowl": ("ripples", True, lambda Z: _ellipsoid(Z, 10) + 0.1 * (np.sin(20 * Z) ** 2).sum(1)),
}
_TIMES = np.linspace(0, 1, 60)


def _decays(X: Floats) -> Floats:
    pairs = X.shape[1] // 2
    rates = X[:, pairs : 2 * pairs] * 3.0 ** np.linspace(0, min(pairs - 1, 4), pairs)
    return np.asarray(
        (X[:, :pairs, None] * np.exp(-rates[:, :, None] * _TIMES)).sum(1) + X[:, 2 * pairs :].sum(1)[:, None]
    )


def _peaks(X: Floats) -> Floats:
    pairs = X.shape[1] // 2
    places = (X[:, pairs : 2 * pairs, None] / 5 + np.arange(pairs)[:, None]) / pairs
    curve = (X[:, :pairs, None] * np.exp(-((4 * pairs * (_TIMES - places)) ** 2))).sum(1)
    return np.asarray(curve + X[:, 2 * pairs :].sum(1)[:, None])


def _oscillation(X: Floats) -> Floats:
    trend = X[:, 2:] @ np.cos(np.pi * np.arange(X.shape[1] - 2)[:, None] * _TIMES)
    return np.asarray(X[:, :1] * np.exp(-_TIMES) * np.sin(12 * X[:, 1:2] * _TIMES) + 0.2 * trend)


_MODELS: dict[str, Formula] = {"decays": _decays, "peaks": _peaks, "oscillation": _oscillation}
NAMES = [*_SHAPES, *_MODELS, "corner", "on the bounds", "many wells", "robust fit", "noisy fit"]


def problem(name: str, D: int, seed: int) -> Everyday:
    rng = np.random.default_rng([NAMES.index(name), D, seed])
    optimum, rotation = rng.uniform(-3.5, 3.5, D), np.linalg.qr(rng.normal(size=(D, D)))[0]
    bounds = np.tile([-5.0, 5.0], (D, 1))
    if name in _SHAPES:
        kind, is_rotated, formula = _SHAPES[name]
        return Everyday(
            kind, lambda X: formula((X - optimum) @ rotation if is_rotated else X - optimum), bounds
        )
    if name in _MODELS:
        model = _MODELS[name]
        data = model(rng.uniform(1, 4, (1, D)))
        return Everyday("curve fits", lambda X: ((model(X) - data) ** 2).sum(1), (bounds + 5) / 2)
    if name == "many wells":
        centres, depths = rng.uniform(-4, 4, (12, 1, D)), np.linspace(1, 0.5, 12)[:, None]
        widths = rng.uniform(1, 3, (12, 1, D))
        return Everyday(
            "ripples",
            lambda X: 1 - (depths * np.exp(-(((X - centres) / widths) ** 2).mean(2))).max(0),
            bounds,
        )
    if name == "robust fit":
        data = _peaks(rng.uniform(1, 4, (1, D)))
        return Everyday("kinks", lambda X: np.abs(_peaks(X) - data).sum(1), (bounds + 5) / 2)
    if name == "noisy fit":  # A solver inside the model leaves an error in the fourth digit.
        data = _peaks(rng.uniform(1, 4, (1, D)))
        return Everyday(
            "curve fits",
            lambda X: ((_peaks(X) - data) ** 2).sum(1) * (1 + 1e-4 * np.sin(1e9 * X.sum(1))),
            (bounds + 5) / 2,
        )
    sides = rng.choice([-1.0, 1.0], D) * (1 if name == "corner" else np.arange(D) % 2)
    optimum = np.where(sides == 0, optimum, 5 * sides)
    return Everyday(
        "optima on a bound",
        lambda X: _ellipsoid((X - optimum) @ rotation, 1e3) + (optimum - X) @ sides,
        bounds,
    )
