"""The paper's functions of one point, in plain numpy, sharing nothing with the kernels."""

import numpy as np
from numpy import cos, exp, pi, sin, sqrt


def _i(x):
    return np.arange(1, len(x) + 1)


def _u(x, a):
    return np.sum(100 * np.maximum(abs(x) - a, 0) ** 4)


def _whitley(x):
    xi, xj = x[:, None], x[None, :]
    y = 100 * (xj - xi**2) ** 2 + (1 - xi) ** 2
    return np.sum(y**2 / 4000 - cos(y) + 1)


def _penalized_1(x):
    y = 1 + (x + 1) / 4
    middle = np.sum((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + middle + (y[-1] - 1) ** 2) + _u(x, 10)


def _penalized_2(x):
    middle = np.sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    end = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + middle + end) + _u(x, 5)


def _zakharov(x):
    s = np.sum(0.5 * _i(x) * x)
    return np.sum(x**2) + s**2 + s**4


FORMULAS = {
    "sphere": lambda x: np.sum(x**2),
    "rosenbrock": lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
    "ackley": lambda x: 20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x))),
    "griewank": lambda x: np.sum(x**2) / 4000 - np.prod(cos(x / sqrt(_i(x)))) + 1,
    "rastrigin": lambda x: np.sum(x**2 - 10 * cos(2 * pi * x) + 10),
    "schwefel_2_26": lambda x: -np.sum(x * sin(sqrt(abs(x)))),
    "salomon": lambda x: 1 - cos(2 * pi * sqrt(np.sum(x**2))) + 0.1 * sqrt(np.sum(x**2)),
    "whitley": _whitley,
    "penalized_1": _penalized_1,
    "penalized_2": _penalized_2,
    "schwefel_2_22": lambda x: np.sum(abs(x)) + np.prod(abs(x)),
    "schwefel_2_21": lambda x: np.max(abs(x)),
    "sum_squares": lambda x: np.sum(_i(x) * x**2),
    "step": lambda x: np.sum(np.floor(x + 0.5) ** 2),
    "zakharov": _zakharov,
}
