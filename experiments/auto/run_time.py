"""The CPU time of a whole run of `auto` on CEC 2017, without a target, as a multiple of that of `lsrtde`.

python experiments/auto/run_time.py
"""

import time

import numpy as np

import runner
from runner.common.protocols import PROTOCOLS


def seconds(algorithm: str, function: str, D: int) -> float:
    began = time.process_time()
    runner.minimize(function, dimension=D, algorithm=algorithm, budget="10000*D")
    return time.process_time() - began


if __name__ == "__main__":
    for D in (10, 30):
        names = PROTOCOLS["cec2017"].functions
        # The better of two, since the first may have to load kernels and data.
        times = np.array([[[seconds(a, f, D) for a in ("auto", "lsrtde")] for _ in range(2)] for f in names])
        ours, theirs = times.min(axis=1).T
        ratios = ours / theirs
        print(f"D = {D}: {ours.sum() / theirs.sum():.2f} in all, and at most {ratios.max():.2f}", end="; ")
        print(f"above 2 on {(ratios > 2).sum()} of {len(names)} functions")
