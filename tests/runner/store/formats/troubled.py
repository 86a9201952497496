import itertools
import time

calls = itertools.count(1)


def undefined(x):
    return float("nan")


def stalls(x):
    if next(calls) % 40 == 0:
        time.sleep(60)
    return x.sum()
