"""The lines that count a launch's runs."""

import json

import pytest
from commands import run_here
from launches import SMALL, launch, write

pytestmark = pytest.mark.usefixtures("here")


def test_every_line_tells_failed_runs_from_those_that_timed_out(capsys):
    source = """
    import time

    def f(x, fate):
        time.sleep(600 * (fate == "slow"))
        return 1 / (fate != "bad")
    """
    write("m.py", source)
    function = {"name": "m.py:f", "bounds": [0, 1], "fate": ["slow", "bad"]}
    grid = SMALL | {"functions": function, "seeds": 1, "timeout": 0.5}
    write("g.yaml", json.dumps(grid))
    told = run_here("launch", "g.yaml", "-o", "out", "--in-process").stderr
    assert "2/2 runs, 1 failed, 1 timed out\n" in told
    assert "2 runs: 0 done, 1 failed, 1 timed out, 0 missing" in told
    assert "2 runs: 0 done, 1 failed, 1 timed out, 0 missing" in run_here("status", "out").stdout

    launch(**grid)
    assert "2 runs: 0 done, 1 timed out, 1 to do." in capsys.readouterr().err
    launch(**grid | {"functions": function | {"fate": "slow"}})
    assert "Nothing to do: 1 run timed out." in capsys.readouterr().err
