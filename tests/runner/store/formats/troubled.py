import itertools
import time

calls = itertools.count(1)
raises = int


def stalls(x):
    if next(calls) % 40 == 0:
        time.sleep(60)
    return x.sum()
