"""Every built-in algorithm by name."""

from algorithms.ade import ADE
from algorithms.base import Algorithm
from algorithms.de import DE
from algorithms.deahcspx import DEahcSPX
from algorithms.desp import DESP
from algorithms.lshade import LSHADE
from algorithms.shade_ils import SHADEILS

ALGORITHMS: dict[str, type[Algorithm]] = {
    "de": DE,
    "ade": ADE,
    "deahcspx": DEahcSPX,
    "desp": DESP,
    "lshade": LSHADE,
    "shade_ils": SHADEILS,
}
