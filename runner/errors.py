"""What goes wrong through no fault of the program, and how it is told."""

import sys
import unicodedata


class RunnerError(Exception):
    """Bad input, or a folder or cluster that cannot be used. The message names the cause."""


class GridError(RunnerError, ValueError):
    """Everything that is wrong with a grid, one fault to a line."""


def printable(text: str) -> str:
    """With control characters spelled out, so that no text can steer the terminal."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") and c not in "\n\t" else c for c in text
    )


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)
