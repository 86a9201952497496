"""What every algorithm is: checked parameters, `start` and `step`."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Self

from numpy.random import Generator
from pydantic import BaseModel, ConfigDict, Field

from algorithms.problem import Problem

Probability = Annotated[float, Field(ge=0, le=1)]


class Algorithm(BaseModel):
    """Annotated fields are the parameters that a grid can set; all that changes belongs in the state."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True
    )

    revision: ClassVar[int] = 1
    """Part of a built-in's run ids: raise it whenever a result changes, by as little as one bit."""

    def for_dimension(self, dimension: int) -> Self:
        """A copy with the defaults that depend on the dimension filled in. `start` and `step` run on it."""
        return self

    @abstractmethod
    def start(self, problem: Problem, rng: Generator) -> Any:
        """Evaluate the first points and return the state, which is pickled at a checkpoint."""

    @abstractmethod
    def step(self, state: Any, problem: Problem, rng: Generator) -> Any:
        """Do one generation. Change the state in place, or return a new one."""
