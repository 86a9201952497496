"""Problems of known structure, with other sizes, boxes, offsets and base functions than LSGO's."""

import itertools
from functools import cache

import numpy as np

logspace, linspace = cache(np.logspace), cache(np.linspace)
BASES = {
    "ellipsoid": lambda z: (z * z * logspace(0, 4, z.shape[1])).sum(axis=1),
    "cigar": lambda z: z[:, 0] ** 2 + 1e4 * (z[:, 1:] ** 2).sum(axis=1),
    "powers": lambda z: (np.abs(z) ** linspace(2, 4, z.shape[1])).sum(axis=1),
    "log_cosh": lambda z: ((np.logaddexp(z, -z) - np.log(2)) * logspace(0, 2, z.shape[1])).sum(axis=1),
    "rastrigin": lambda z: (z * z + 20 * np.sin(np.pi * z) ** 2).sum(axis=1),
    # No rotation separates these two.
    "sums": lambda z: (np.sqrt(1 + np.cumsum(z + np.sin(z) / 2, axis=1) ** 2) - 1).sum(axis=1),
    "valley": lambda z: (30 * (z[:, 1:] - z[:, :-1] ** 2 / 4) ** 2).sum(axis=1) + (z * z).sum(axis=1),
}


class Structured:
    """A weighted sum of rotated groups, each sharing `overlap` variables with the next, and of the rest."""

    def __init__(self, sizes, separable=0, overlap=0, base="ellipsoid", decades=2, optimum=0.0, seed=0):
        rng = np.random.default_rng(seed)
        starts = [0, *itertools.accumulate(size - overlap for size in sizes)]
        grouped = starts[-1] + overlap * bool(sizes)
        order = rng.permutation(grouped + separable)
        self.members = [order[start : start + size] for start, size in zip(starts, sizes, strict=False)]
        self.groups = sorted(tuple(sorted(members.tolist())) for members in self.members)
        self.separable = tuple(sorted(order[grouped:].tolist()))
        self.widths = 10 ** rng.uniform(-2, 3, len(order))
        lower = self.widths * rng.uniform(-2, 1, len(order))
        self.bounds = np.column_stack((lower, lower + self.widths))
        self.centre = lower + self.widths * rng.uniform(0.02, 0.98, len(order))
        self.rotations = [np.linalg.qr(rng.standard_normal((size, size)))[0] for size in sizes]
        self.weights = 10 ** rng.permutation(np.linspace(0, decades, len(sizes)))
        self.base, self.optimum = base, optimum

    def __call__(self, X):
        Z, f = 10 * (X - self.centre) / self.widths, BASES[self.base]
        parts = zip(self.weights, self.members, self.rotations, strict=True)
        total = sum(weight * f(Z[:, members] @ rotation) for weight, members, rotation in parts)
        return self.optimum + total + (f(Z[:, self.separable]) if self.separable else 0)
