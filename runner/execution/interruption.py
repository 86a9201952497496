"""Ctrl-C and SIGTERM end a launch between two of its steps, so that what it has is stored first."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any, Self


class Interruption:
    def __init__(self) -> None:
        self._requested = self._at_once = False
        self._handlers: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
            self._handlers = {signal.Signals[name]: signal.getsignal(signal.Signals[name]) for name in names}
        self._listen()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _listen(self) -> None:
        for number, handler in self._handlers.items():
            if number.name != "SIGHUP" or handler != signal.SIG_IGN:  # As under nohup.
                signal.signal(number, self._request)

    def _request(self, *_: object) -> None:
        self._requested = True
        if self._at_once:
            raise KeyboardInterrupt

    def check(self) -> None:
        if self._requested:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        """For `ray.init`, which answers SIGTERM with SystemExit from then on."""
        try:
            yield
        except SystemExit:
            self._requested = True
        finally:
            self._listen()
            self.check()

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that may block. Whatever it makes of the interrupt, KeyboardInterrupt comes out."""
        self._at_once = True
        try:
            self.check()
            yield
        finally:
            self._at_once = False
            self.check()
