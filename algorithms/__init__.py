"""Optimisers. To write one, subclass `Algorithm` or a built-in, or define `search(problem, rng)`."""

from algorithms.ade import ADE
from algorithms.auto import Auto
from algorithms.base import Algorithm
from algorithms.cmaes import CMAES
from algorithms.de import DE
from algorithms.deahcspx import DEahcSPX
from algorithms.desp import DESP
from algorithms.jade import JADE
from algorithms.jso import JSO
from algorithms.learned_partitions import LearnedPartitions
from algorithms.lshade import LSHADE
from algorithms.lsrtde import LSRTDE
from algorithms.problem import Finished, Problem
from algorithms.pso import PSO
from algorithms.random_search import RandomSearch
from algorithms.rde26 import RDE26
from algorithms.rdex import RDEx
from algorithms.shade import SHADE
from algorithms.shade_ils import SHADEILS
from desp_simd.moved_modules import redirect_imports

redirect_imports()

__all__ = [
    "ADE",
    "CMAES",
    "DE",
    "DESP",
    "JADE",
    "JSO",
    "LSHADE",
    "LSRTDE",
    "PSO",
    "RDE26",
    "SHADE",
    "SHADEILS",
    "Algorithm",
    "Auto",
    "DEahcSPX",
    "Finished",
    "LearnedPartitions",
    "Problem",
    "RDEx",
    "RandomSearch",
]
