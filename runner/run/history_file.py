"""The file of `minimize`'s `history`: a Parquet table of evaluations that survives a kill.

Parquet cannot be appended to. So each evaluation goes at once into a log beside the table, and the table is
replaced whole as often as that costs little. The log is removed when the table has caught up for good.
"""

import contextlib
import json
import secrets
import struct
import time
import zlib
from array import array
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from desp_simd import atomic_files
from desp_simd.compiling import Floats
from runner.errors import RunnerError
from runner.run.constraints import scored, unscored, violations
from runner.run.rows import Rows
from runner.store.folder import StoreError, naming
from runner.store.lock import file_lock

_MOST_ROWS, _MOST_NUMBERS = 1_000_000, 20_000_000
_FORMAT, _OURS = 1, "desp_runner_history"
_ATTRIBUTES = b"PANDAS_ATTRS"
"""pandas keeps what is under this key, so a table from which the user has dropped rows is still ours."""
_LOG_MARK = b"desp-runner history log\n"
_ENTRY = struct.Struct("<IIIId")
"""An entry's first row, its number of rows, their width, the length of its error, and a row's seconds."""
_QUICK = {"use_dictionary": False, "compression": "none", "write_statistics": False}
_FREE_SECONDS, _SHARE_OF_TIME = 0.5, 0.05
"""Replacing the table may take this long in all, and this share of the run's time on top."""


def most_rows(dimension: int) -> int:
    return min(_MOST_ROWS, _MOST_NUMBERS // dimension)


@dataclass
class Subject:
    """What a history is of."""

    name: str
    bounds: list[list[float]]
    maximize: bool
    constrained: bool
    seed: int
    fingerprints: list[str] = field(default_factory=list)
    """Of the versions of the objective that are known to give these values."""
    data_files: dict[str, str] = field(default_factory=dict)
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    """Ties a log to its table."""
    rows: int = 0
    """How many the table had when it was written."""
    format: int = _FORMAT


class HistoryFile:
    """Its `results` are the rows that `runner.run.evaluation` yields, or a lone value for each point."""

    def __init__(self, path: Path, subject: Subject) -> None:
        """`subject` is that of a new file. An existing file keeps its own."""
        self.path, self.subject = path, subject
        self.results, self.seconds, self.errors = Rows(), array("d"), dict[int, str]()
        self.before_saving: Callable[[], None] = lambda: None
        self._points, self._log_path = bytearray(), path.with_name(f"{path.name}.log")
        self._log: Any = None
        self._began, self._saving_seconds = time.perf_counter(), 0.0

    def __len__(self) -> int:
        return len(self.results)

    def clear(self) -> None:
        self._points, self.results, self.seconds, self.errors = bytearray(), Rows(), array("d"), {}

    def point(self, row: int) -> bytes:
        size = 8 * len(self.subject.bounds)
        return bytes(self._points[row * size : (row + 1) * size])

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Lock it and read it. Nothing is written before `begin`."""
        with contextlib.ExitStack() as stack:
            if self.path.exists() and not self.path.is_file():
                raise RunnerError(f"history: {self.path} is not a file")
            if not self.path.parent.is_dir():
                raise RunnerError(f"history: there is no folder {self.path.parent}")
            with naming(self.path, "open"):
                try:
                    stack.enter_context(file_lock(self.path.with_name(f".{self.path.name}.lock"), 0.5))
                except TimeoutError:
                    raise RunnerError(
                        f"history: {self.path} is in use by another run. Wait for it, or name another file."
                    ) from None
                self._read()
            try:
                yield
            finally:
                if self._log:
                    with self._log:
                        self.save()
                    self._log_path.unlink(missing_ok=True)

    def _read(self) -> None:
        log = self._log_path.read_bytes() if self._log_path.exists() else b""
        if not _LOG_MARK.startswith(log[: len(_LOG_MARK)]):
            raise RunnerError(f"history: it needs the name {self._log_path}, which another file has")
        if self.path.exists() and self.path.stat().st_size:
            try:
                with self.path.open("rb") as file:
                    self._read_table(pq.ParquetFile(file, page_checksum_verification=True))
            except (pa.ArrowException, OSError, ValueError, TypeError, KeyError) as error:
                cause = f" ({error})" if isinstance(error, _Changed) else ""
                raise RunnerError(
                    f"history: {self.path} is not a history as minimize writes it{cause}. It was left as it "
                    "is; name another file."
                ) from None
            if log.startswith(self._log_heading):
                self._read_log(memoryview(log)[len(self._log_heading) :])

    @property
    def _log_heading(self) -> bytes:
        return _LOG_MARK + self.subject.token.encode()

    @property
    def _schema(self) -> pa.Schema:
        numbers, number = pa.list_(pa.float64()), pa.float64()
        limits = {"constraints": numbers, "violation": number} if self.subject.constrained else {}
        return pa.schema({"x": numbers, "value": number, **limits, "seconds": number, "error": pa.string()})

    def _read_table(self, file: pq.ParquetFile) -> None:
        stated = json.loads((file.schema_arrow.metadata or {})[_ATTRIBUTES])[_OURS]
        if stated["format"] != _FORMAT:
            raise _Changed("it is from a newer desp-runner")
        self.subject = Subject(**stated)
        dimension, schema = len(self.subject.bounds), self._schema
        found = {f.name: f.type for f in file.schema_arrow if not f.name.startswith("__index_level_")}
        if found.keys() != {*schema.names}:
            raise _Changed(f"its columns are no longer {', '.join(schema.names)}")
        if any(found[f.name] != f.type for f in schema if f.name != "error") and file.metadata.num_rows:
            raise _Changed("its numbers are no longer of the type float64")
        if file.metadata.num_rows > most_rows(dimension):
            raise _Changed(f"it has over {most_rows(dimension):,} rows")
        table = file.read(schema.names).select(schema.names).cast(schema)
        column = {name: table[name].combine_chunks() for name in schema.names}
        if (_floats(column["x"].value_lengths()) != dimension).any():
            raise _Changed(f"not every x has {dimension} numbers")
        self._points += _floats(column["x"].flatten()).tobytes()
        self.seconds.frombytes(np.nan_to_num(_floats(column["seconds"])).tobytes())
        self.errors = {row: text for row, text in enumerate(column["error"].to_pylist()) if text}
        values = -_floats(column["value"]) if self.subject.maximize else _floats(column["value"])
        if self.subject.constrained:
            first = np.column_stack([scored(values, _floats(column["violation"])), values])
            widths = column["constraints"].value_lengths().fill_null(0).to_numpy()
            starts = np.cumsum(widths) - widths
            numbers = np.insert(_floats(column["constraints"].flatten()), starts.repeat(2), first.ravel())
            self.results = Rows(numbers, np.cumsum(widths + 2))
        else:
            self.results = Rows(values, np.arange(len(values)) + 1)

    def _read_log(self, log: memoryview) -> None:
        """Up to the entry that a kill has torn."""
        while len(log) >= _ENTRY.size:
            first, count, width, length, seconds = _ENTRY.unpack_from(log)
            results_at = _ENTRY.size + 8 * count * len(self.subject.bounds)
            error_at = results_at + 8 * count * width
            if log[(end := error_at + length) : end + 4] != zlib.crc32(log[:end]).to_bytes(4):
                return
            if first >= self.subject.rows:  # Else the kill came between the table's and the log's renewal.
                points, results = bytes(log[_ENTRY.size : results_at]), bytes(log[results_at:error_at])
                self._keep(points, results, bytes(log[error_at:end]), count, seconds)
            log = log[end + 4 :]

    def _keep(self, points: bytes, results: bytes, error: bytes, count: int, seconds: float) -> None:
        if error:
            self.errors[len(self)] = error.decode()
        self._points += points
        self.seconds.extend([seconds] * count)
        self.results.extend(results, count)

    def begin(self) -> None:
        """Get ready to add rows. A folder that cannot be written to shows now, before any is paid for."""
        self.save()
        with naming(self._log_path):
            self._log = self._log_path.open("ab", buffering=0)
        self._renew_log()

    def add(self, points: bytes, results: bytes, count: int, seconds: float, error: str = "") -> None:
        """`seconds` is for each of the `count` rows."""
        text = error.encode(errors="backslashreplace")
        entry = _ENTRY.pack(len(self), count, len(results) // (8 * count), len(text), seconds)
        entry += points + results + text
        self._keep(points, results, text, count, seconds)
        self._append(entry + zlib.crc32(entry).to_bytes(4))
        if self._saving_seconds < _FREE_SECONDS + _SHARE_OF_TIME * (time.perf_counter() - self._began):
            try:
                self.save()
            except StoreError:  # As on Windows, while another program has the table open. The log suffices.
                return
            self._renew_log()

    def _append(self, content: bytes) -> None:
        try:
            while content:
                content = content[self._log.write(content) :]
        except OSError:
            with naming(self._log_path):
                raise

    def _renew_log(self) -> None:
        with naming(self._log_path):
            self._log.truncate(0)
        self._append(self._log_heading)

    def save(self) -> None:
        began = time.perf_counter()
        self.before_saving()
        table = self._table()
        # Always the same name, so that kills leave at most one such file, and the next run removes it.
        partial = self.path.with_name(f".{self.path.name}{atomic_files.PARTIAL}")
        try:
            with naming(self.path), atomic_files.replacing(self.path, sync=True, partial=partial) as file:
                pq.write_table(table, file, **_QUICK, write_page_checksum=True)
        finally:
            self._saving_seconds += time.perf_counter() - began

    def _table(self) -> pa.Table:
        count, dimension = len(self), len(self.subject.bounds)
        self.subject.rows = count
        numbers, starts = self.results.arrays()
        points = np.frombuffer(self._points, np.float64, count * dimension).copy()
        errors = np.full(count, None)
        for row in self.errors.keys() - {count}:  # Ctrl-C may have left one row half added.
            errors[row] = self.errors[row]
        values = numbers[starts[:-1] + self.subject.constrained]
        columns = {
            "x": _lists(points, np.arange(count + 1) * dimension),
            "value": -values if self.subject.maximize else values,
            "seconds": np.array(self.seconds[:count]),
            "error": pa.array(errors, pa.string()),
        }
        if self.subject.constrained:
            limits = np.delete(numbers, np.concatenate([starts[:-1], starts[:-1] + 1]))
            columns["constraints"] = _lists(limits, starts - 2 * np.arange(count + 1))
            # From the score, which can then be restored to the last bit.
            columns["violation"] = violation = unscored(scores := numbers[starts[:-1]])[1]
            for row in np.flatnonzero(~np.isfinite(scores)).tolist():
                violation[row] = np.nan if row in self.errors else violations(self.results[row][2:])
        metadata = {_ATTRIBUTES: json.dumps({_OURS: asdict(self.subject)})}
        return pa.table(columns, schema=self._schema.with_metadata(metadata))


class _Changed(ValueError):
    """The table has been ours."""


def _floats(column: pa.Array) -> Floats:
    """pandas writes NaN as null."""
    return np.array(column.to_numpy(zero_copy_only=False), np.float64)


def _lists(numbers: Floats, starts: Any) -> pa.Array:
    return pa.ListArray.from_arrays(pa.array(starts, pa.int32()), pa.array(numbers))
