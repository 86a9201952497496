"""`auto` with its constants as parameters, for `runner tune`."""

from algorithms import Auto
from algorithms.auto.constants import Constants


class Tunable(Auto):
    scan_points: int = Constants.scan_points
    restart_share: float = Constants.restart_share
    sigma: float = Constants.sigma
    gaussian_share: float = Constants.gaussian_share
    first_share: float = Constants.first_share
    individuals: float = Constants.individuals
    generations: int = Constants.generations

    def _constants(self) -> Constants:
        return Constants(**dict(self))
