"""With noise the stored best is the luckiest draw. Every warning about beating the optimum says so."""

import json

import numpy as np
import pytest
from commands import run_here
from launches import SMALL, write

import runner
from runner import analysis

pytestmark = pytest.mark.usefixtures("here")

SAID = "the stored best value is the luckiest draw"


@pytest.mark.parametrize("sign", [1, -1])
def test_minimize_says_so(sign, capsys, recwarn):
    rng = np.random.default_rng(0)
    best = runner.minimize(
        lambda x: sign * (x @ x + rng.normal()),
        [(-1, 1)] * 3,
        optimum=0,
        maximize=sign < 0,
        budget=1000,
        seed=0,
    )
    assert best.error < -2 and best.x @ best.x > 0
    assert SAID in capsys.readouterr().err + " ".join(str(warning.message) for warning in recwarn)


def test_a_launch_and_its_report_say_so():
    write("mine.py", "import random\ndef noisy(x): return x @ x + random.Random(x.tobytes()).gauss(0, 1)")
    noisy = {"name": "mine.py:noisy", "bounds": [-1, 1], "optimum": 0}
    write("g.yaml", json.dumps(SMALL | {"functions": [noisy]}))
    assert SAID in run_here("launch", "g.yaml", "--in-process").stderr
    report = analysis.write_report(runner.load("results/g"), "report")
    assert SAID in " ".join(report.caveats) and SAID in report.page.read_text("utf-8")


@pytest.mark.parametrize(
    ("column", "lowest", "options", "is_refused"),
    [
        ("error", -2.8, [], True),
        ("error", -2.8, ["--figures", "errors"], False),
        ("best_value", 97.2, ["--figures", "values"], True),
        ("best_value", 99.9, ["--figures", "values"], False),
    ],
)
def test_an_import_says_so(column, lowest, options, is_refused):
    rows = [f"A,cec2017_f1,10,{run},{figure}" for run, figure in enumerate([lowest, lowest + 7])]
    write("theirs.csv", "\n".join([f"algorithm,function,dimension,run,{column}", *rows]))
    done = run_here("import", "theirs.csv", "--output", "out", *options)
    assert bool(done.returncode) == is_refused
    assert SAID in " ".join(done.stderr.split())
