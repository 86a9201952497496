"""The search for the random generators that an objective holds."""

import importlib.abc
import random
from importlib.machinery import ModuleSpec

from runner.run.layout_probe import Generators


def test_it_does_not_go_through_an_import_hook():
    hook = importlib.abc.Loader()
    hook.rng, own = random.Random(0), random.Random(0)
    module = {"__loader__": hook, "__spec__": ModuleSpec("mine", hook), "rng": own}
    generators = Generators(eval("lambda X: X", module))
    hook.rng.random()
    assert not generators.have_moved()
    own.random()
    assert generators.have_moved()
