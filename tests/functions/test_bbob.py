import importlib.util
import sys

import numpy as np
import pytest

import functions
from functions import bbob, catalogue

needs_coco = pytest.mark.skipif(
    importlib.util.find_spec("cocoex") is None, reason="coco-experiment, the extra `bbob`, is not installed"
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@needs_coco
@pytest.mark.parametrize(
    ("suite", "D", "instance"),
    [
        ("bbob", 2, 1),
        ("bbob", 40, 73),
        ("bbob", 5, bbob.LAST_INSTANCE),
        ("bbob-largescale", 20, 1),
        ("bbob-largescale", 160, 16),
    ],
)
def test_values_and_optima_are_cocos(suite, D, instance):
    import cocoex

    problems = cocoex.Suite(suite, f"instances: {instance}", "")
    X = np.random.default_rng(0).uniform(-5, 5, (3, D))
    for number, definition in enumerate(catalogue.expand(suite), start=1):
        f = functions.get(definition.name, D, instance=instance)
        problem = problems.get_problem_by_function_dimension_instance(number, D, instance)
        assert f(X).tolist() == [problem(x) for x in X]
        assert (f.lower.tolist(), f.upper.tolist()) == ([-5] * D, [5] * D)
        problem._best_parameter("print")
        best = np.loadtxt("._bbob_problem_best_parameter.txt")
        assert f(best) == pytest.approx(f.optimum, rel=0, abs=1e-11)
        if suite == "bbob":
            assert f(f.minimiser) == pytest.approx(f.optimum, rel=0, abs=1e-11)
        else:
            assert f.minimiser is None


@needs_coco
def test_the_first_sphere():
    f = functions.get("bbob_f1", 2)
    assert f.optimum == 79.48
    assert f([1, 2]) == pytest.approx(90.00369408, rel=1e-14)
    assert functions.get("bbob_f1", 2, instance=2).optimum != f.optimum


@needs_coco
@pytest.mark.parametrize("suite", bbob.DIMENSIONS)
def test_every_dimension_works_without_a_trace(suite, tmp_path, capfd):
    import cocoex

    assert list(bbob.DIMENSIONS[suite]) == cocoex.Suite(suite, "instances: 1", "").dimensions
    for D in bbob.DIMENSIONS[suite]:
        f = functions.get(f"{suite} f10", D)
        assert f(np.zeros(D)) > f.optimum
        assert np.isnan(f(np.full(D, np.nan)))
        assert f(np.empty((0, D))).shape == (0,)
    assert capfd.readouterr() == ("", "")
    assert list(tmp_path.iterdir()) == []


@needs_coco
def test_a_smaller_box_has_no_known_optimum():
    f = functions.get("bbob_f5", 2, bounds=(-4, 4))
    assert (f.optimum, f.minimiser) == (None, None)


@pytest.mark.parametrize(
    ("name", "dimension", "options", "cause"),
    [
        ("bbob_f1", 80, {}, r"not exist at dimension 80; bbob has \[2, 3, 5, 10, 20, 40\]"),
        ("bbob_largescale_f1", 1000, {}, r"bbob-largescale has \[20, 40, 80, 160, 320, 640\]"),
        ("bbob_f1", 2, {"instance": 0}, "at least 1"),
        ("bbob_f1", 2, {"instance": 10**20}, "instances 1 to 100000"),
        ("bbob_f1", 2, {"rotate": True}, "no option 'rotate'; it has instance"),
    ],
)
def test_refusals(name, dimension, options, cause):
    with pytest.raises(ValueError, match=cause):
        functions.get(name, dimension, **options)


def test_without_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "cocoex", None)
    assert [len(catalogue.expand(suite)) for suite in ("bbob", "bbob-largescale")] == [24, 24]
    with pytest.raises(ValueError, match="pip install 'coco-experiment"):
        functions.get("bbob_f1", 2)
