"""Benchmark functions, compiled: `functions.get("ackley", dimension=30)`."""

from functions.catalogue import get
from functions.function import Function

__all__ = ["Function", "get"]
