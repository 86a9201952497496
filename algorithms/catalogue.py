"""Every built-in algorithm by name."""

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
from algorithms.pso import PSO
from algorithms.random_search import RandomSearch
from algorithms.rde26 import RDE26
from algorithms.rdex import RDEx
from algorithms.shade import SHADE
from algorithms.shade_ils import SHADEILS

ALGORITHMS: dict[str, type[Algorithm]] = {
    "auto": Auto,
    "de": DE,
    "ade": ADE,
    "deahcspx": DEahcSPX,
    "desp": DESP,
    "jade": JADE,
    "shade": SHADE,
    "lshade": LSHADE,
    "jso": JSO,
    "lsrtde": LSRTDE,
    "rdex": RDEx,
    "rde26": RDE26,
    "shade_ils": SHADEILS,
    "learned_partitions": LearnedPartitions,
    "cmaes": CMAES,
    "pso": PSO,
    "random": RandomSearch,
}
