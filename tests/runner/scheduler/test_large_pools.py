"""What keeps one driver ahead of a thousand cores, counted and not timed. benchmarks/cores.py times it."""

import collections
import pickle
import time

import pytest
from launches import ROOT, SMALL, write

from runner.api.launch import Launch
from runner.backends.ray.pool import RayPool
from runner.scheduler.messages import Batch, Heartbeat, Notice
from runner.scheduler.run_queue import ConfigurationRuns, RunQueue
from runner.scheduler.worker import work
from runner.store.checkpoints import Checkpoint
from runner.store.run_record import RunRecord

with pytest.MonkeyPatch.context() as patch:  # Not for good, or its files could hide a test's plug-ins.
    patch.syspath_prepend(ROOT / "benchmarks")
    from cores import measure, simulated
    from recordings import Recording, record
    from replay import Clock, replaying
    from simulated_ray import Costs

pytestmark = pytest.mark.usefixtures("here")

LONG = SMALL | {"budget": 10**8}
FREE = Costs(0, 0, 0, 0, 0)


def recorded(grid, seconds, state_bytes=10):
    """Its one cell, and a recording of that with the figures of a small run."""
    (cell,), (small,) = (Launch.of(each, "out").grid.seeds for each in (grid, SMALL))
    return cell, {cell.key: Recording(seconds, record(small, None).figures, [state_bytes])}


def sent(cell, recordings, runs, slice_bytes=1e9):
    """When each list of messages left the worker."""
    batch = Batch([(cell, seed) for seed in range(runs)], {}, {}, None, 10.0, slice_bytes)
    with replaying(recordings, clock := Clock()):
        return [(clock.now, messages) for messages in work(batch)]


def test_brief_runs_share_their_messages_and_none_waits_long():
    cell, recordings = recorded(LONG, seconds=0.05)
    lists = sent(cell, recordings, runs=40)
    assert len(lists) <= 6
    ended = 0.0
    outcomes = [
        (at, message) for at, messages in lists for message in messages if isinstance(message, RunRecord)
    ]
    for at, outcome in outcomes:
        ended += outcome.seconds
        assert at - ended < 0.5
    assert len(outcomes) == 40


def test_the_driver_hears_before_a_run_that_may_block_or_take_long():
    cell, recordings = recorded(LONG, seconds=0.7)
    starts = [messages[-1] for _, messages in sent(cell, recordings, runs=4)[:-1]]
    assert sum(isinstance(last, Heartbeat) and last.seconds == 0 for last in starts) == 4

    write("mine.py", "def search(problem, rng): problem.evaluate(problem.lower)")
    (cell,) = Launch.of(SMALL | {"algorithms": "mine.py:search"}, "out").grid.seeds
    lists = work(Batch([(cell, seed) for seed in range(4)], {}, {}, None, 10.0, 1e9))
    assert [isinstance(messages[-1], Heartbeat) for messages in lists if messages] == [True] * 4 + [False]


@pytest.mark.parametrize(("state_bytes", "moments"), [(100, range(10, 80, 10)), (250, [30, 60]), (999, [])])
def test_a_large_state_skips_time_slices_and_says_so(state_bytes, moments):
    lists = sent(*recorded(LONG, 75 / 0.8, state_bytes), runs=1, slice_bytes=100)
    assert [at for at, messages in lists if isinstance(messages[-1], Checkpoint)] == list(moments)
    assert any(isinstance(messages[-1], Notice) for _, messages in lists) == (state_bytes > 100)


def test_batches_stay_long_enough_for_the_driver_to_keep_up():
    launch = Launch.of(SMALL | {"budget": 10**5, "seeds": 20_000}, "out")
    for window, seconds in ((2, 0.05), (2000, 5.0)):
        run_queue, sizes = launch.run_queue(launch.tables(holds_lock=False)), []
        cost = run_queue.cost(run_queue.waiting[0].cell)
        while run_queue:
            sizes.append(len(run_queue.take(window)))
        assert min(sizes[:-1]) == int(seconds / cost)


@pytest.mark.parametrize(("runs", "sizes"), [(30, [1] * 30), (64, [1] * 64), (100, [2] * 50)])
def test_a_tunings_small_step_goes_out_in_one_wave_of_batches(runs, sizes):
    (cell,), run_queue, taken = Launch.of(SMALL, "out").grid.seeds, RunQueue([], None), []
    run_queue.add_step([ConfigurationRuns(cell, collections.deque(range(runs)), timed=1, seconds=0.1)], 64)
    while run_queue:
        taken.append(len(run_queue.take(window=128)))
    assert taken == sizes


@pytest.mark.parametrize(("window", "budget", "first"), [(2, 10**5, 9), (2000, 10**5, 2), (2000, 10**9, 9)])
def test_a_large_pool_takes_the_cheapest_runs_first_unless_some_are_long(window, budget, first):
    launch = Launch.of(SMALL | {"budget": budget, "dimensions": [2, 9]}, "out")
    cell, _ = launch.run_queue(launch.tables(holds_lock=False)).take(window)[0]
    assert cell.function.dimension == first


def test_a_functions_data_is_sent_once_and_a_poll_takes_a_bounded_share_of_the_checkpoints():
    cell, recordings = recorded(LONG, seconds=0.02, state_bytes=20_000_000)
    data = {cell.function.key: bytes(1_000_000)}
    with simulated(10, FREE, recordings) as ray:
        pool, counts = RayPool(None, is_local=False), []
        for number in range(10):
            pool.submit(number, Batch([(cell, number)], {}, data, None, 0.015, 1e9))
        assert 1 < ray.sent["bytes out"] / len(pickle.dumps(data)) < 1.1
        time.sleep(0.05)  # By now each has sent its only one.
        for _ in range(10):
            counts.append(sum(isinstance(message, Checkpoint) for _, message in pool.poll()))
    assert (max(counts), sum(counts)) == (4, 10)


def test_a_thousand_simulated_cores_store_every_run():
    grid = LONG | {"seeds": 3000}
    _, recordings = recorded(grid, seconds=0.1)
    with simulated(1000, FREE, recordings):
        assert measure(grid, recordings, 1000, 60.0)[0] == "3,000"


@pytest.mark.parametrize(("cores", "reports"), [(2, 1), (1000, 0)])
def test_the_workers_of_a_large_pool_report_less_often(cores, reports):
    grid = LONG | {"seeds": 1}
    _, recordings = recorded(grid, seconds=0.7)
    with simulated(cores, FREE, recordings) as ray:
        measure(grid, recordings, cores, 60.0)
    assert ray.sent["items"] == len(["its node", "its start", "its outcome"]) + reports
