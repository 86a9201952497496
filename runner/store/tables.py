"""The tables that users read, derived from the store for the grid last launched."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from runner.common.protocols import PROTOCOLS
from runner.store.added_columns import GROUPS
from runner.store.description import Description
from runner.store.folder import FORMAT, TABLES, Folder, StoreError, replacing
from runner.store.index import RunIndex
from runner.store.plan import RUN_COLUMNS, Plan
from runner.store.run_files import MEASUREMENT, TRACE_COLUMNS

_REVISION = 2
"""Raise it when the same store gives other tables, so that the next launch writes them again."""
_PIECE_BYTES = 50_000_000
"""Tables are made in pieces of about this size, so that a launch's memory does not grow with them."""
_TRACE_BYTES = 6_000
_DENSE_TRACE_BYTES = 200_000
_MEASUREMENT_BYTES = 150

_RUN = dict(zip(RUN_COLUMNS, [pa.string()] * 3 + [pa.int64()] * 2, strict=True))
_FIGURES = {"best_value": pa.float64(), "error": pa.float64()}
_READING = ("optimum", "imported", "maximize")
"""What a cell says about the meaning of its stored figures."""
SCHEMAS = {
    "runs": pa.schema(
        _RUN
        | {"params": pa.string(), "function_params": pa.string(), "target": pa.float64()}
        | dict.fromkeys(("budget", "evaluations", "generations"), pa.int64())
        | _FIGURES
        | {"status": pa.string(), "message": pa.string(), "seconds": pa.float64(), "imported": pa.bool_()}
        | {"maximize": pa.bool_(), "constrained": pa.bool_(), "violation": pa.float64()}
        | {"failed_evaluations": pa.int64()}
    ),
    "traces": pa.schema(_RUN | dict.fromkeys(("evaluations", "generation"), pa.int64()) | _FIGURES),
    "solutions": pa.schema({"run_id": pa.string(), "x": pa.list_(pa.float64()), "groups": GROUPS}),
    "measurements": pa.schema([*_RUN.items(), *MEASUREMENT]),
}


@dataclass(frozen=True)
class Tables:
    plan: Plan
    contents: RunIndex

    @functools.cached_property
    def records(self) -> pa.Table:
        """For each of the plan's runs its standing record, all null if it is missing."""
        return self.contents.find(self.plan.runs["run_id"])

    @property
    def missing(self) -> pa.Table:
        return self.plan.describe(self.plan.runs.filter(pc.is_null(self.records["status"])))

    @functools.cached_property
    def stored(self) -> tuple[pa.Table, pa.Table]:
        """The rows of `plan.runs` and of `records` for the runs that are not missing."""
        present = pc.is_valid(self.records["status"])
        return self.plan.runs.filter(present), self.records.filter(present)

    @property
    def protocol(self) -> str | None:
        return self.plan.protocol

    def labels(self, column: str) -> list[str]:
        return self.plan.labels(column)

    @functools.cached_property
    def description(self) -> Description:
        planned, records = self.stored
        cells, firsts = np.unique(planned["cell"].to_numpy(), return_index=True)
        texts = []
        if len(cells):
            texts = self.contents.gather(records.take(firsts), ["settings"])["settings"].to_pylist()
        made = self.records["environment"].combine_chunks()
        used = pc.unique(made.indices).drop_null()
        environments, made_in = made.dictionary.take(used), pc.index_in(made.indices, used)
        settings = dict(zip(cells.tolist(), texts, strict=True))
        return Description(self.plan, settings, environments.to_pylist(), made_in.to_pylist())

    def whole(self, name: str) -> pa.Table:
        return pa.concat_tables([SCHEMAS[name].empty_table(), *self.pieces(name)])

    def pieces(self, name: str) -> Iterator[pa.Table]:
        planned, records = self.stored
        protocol = PROTOCOLS.get(self.protocol or "")
        is_dense = name == "traces" and protocol and protocol.scores_speed
        trace_bytes = _DENSE_TRACE_BYTES if is_dense else _TRACE_BYTES
        sizes = [
            trace_bytes + 8 * c.dimension + len(c.params) + len(c.function_params) for c in self.plan.cells
        ]
        run_sizes = np.array(sizes)[planned["cell"].to_numpy()]
        if name == "measurements":
            per_run = np.array([segment.measurements_per_run for segment in self.contents.segments])
            counts = per_run[records["segment"].to_numpy()]
            planned, records = planned.filter(counts > 0), records.filter(counts > 0)
            run_sizes = _MEASUREMENT_BYTES * counts[counts > 0]
        if name == "solutions" and self.plan.tuning:  # The winner may share its runs with another algorithm.
            ids = planned["run_id"].combine_chunks()
            firsts = pc.index_in(pc.unique(ids), ids).to_numpy()
            planned, records, run_sizes = planned.take(firsts), records.take(firsts), run_sizes[firsts]
        piece_numbers = np.cumsum(run_sizes) // _PIECE_BYTES
        starts = np.unique(piece_numbers, return_index=True)[1].tolist()
        for start, stop in zip(starts, [*starts[1:], len(planned)], strict=False):
            columns = getattr(self, f"_{name}")(planned[start:stop], records[start:stop])
            yield pa.table({column: columns[column] for column in SCHEMAS[name].names}, SCHEMAS[name])

    def _runs(self, planned: pa.Table, records: pa.Table) -> dict[str, pa.Array]:
        described = self.plan.describe(
            planned, "params", "function_params", "budget", "target", "constrained", *_READING
        )
        imported = pc.is_valid(described["imported"])
        marked = {"imported": imported, "seconds": pc.if_else(imported, None, records["seconds"])}
        marked["evaluations"] = pc.if_else(
            pc.equal(records["status"], "failed"), None, records["evaluations"]
        )
        return _columns(records) | _columns(described) | _figures(records["best_value"], described) | marked

    def _traces(self, planned: pa.Table, records: pa.Table) -> dict[str, pa.Array]:
        lists = self.contents.gather(self.contents.furthest(records), list(TRACE_COLUMNS)).combine_chunks()
        points = {name.removeprefix("trace_"): pc.list_flatten(lists[name]) for name in TRACE_COLUMNS}
        described = self.plan.describe(planned, *_READING).take(pc.list_parent_indices(lists.column(0)))
        points["generation"] = pc.if_else(pc.is_valid(described["imported"]), None, points["generation"])
        return points | _columns(described) | _figures(points["best_value"], described)

    def _solutions(self, planned: pa.Table, records: pa.Table) -> dict[str, pa.Array]:
        stored = self.contents.gather(self.contents.furthest(records), ["x", "groups"])
        x = stored["x"].cast(SCHEMAS["solutions"].field("x").type)
        x = pc.if_else(pc.greater(pc.list_value_length(x), 0), x, None)
        return {"run_id": planned["run_id"], "x": x, "groups": stored["groups"].cast(GROUPS)}

    def _measurements(self, planned: pa.Table, records: pa.Table) -> dict[str, pa.Array]:
        lists = self.contents.gather(records, ["measurements"]).column(0).combine_chunks()
        described = self.plan.describe(planned).take(pc.list_parent_indices(lists))
        return _columns(described) | _columns(pa.Table.from_struct_array(pc.list_flatten(lists)))

    def export(self, folder: Folder) -> None:
        """Bring the files up to date."""
        origin = f"{self.plan.digest} {self.contents.digest} {_REVISION}"
        stamp = {"format": str(FORMAT), "derived_from": origin, "protocol": self.plan.protocol or ""}
        stale = [name for name in TABLES if _stamp(folder, name) != origin]
        # Each takes its place only once all are written, so that a full disk leaves a matching set.
        with contextlib.ExitStack() as files:
            for name in stale:
                file, schema = files.enter_context(replacing(folder.table(name))), SCHEMAS[name]
                more = {"description": self.description.encode()} if name == "runs" else {}
                with pq.ParquetWriter(file, schema.with_metadata(stamp | more), compression="zstd") as writer:
                    for piece in self.pieces(name):
                        writer.write_table(piece)
                file.flush()


def _columns(table: pa.Table) -> dict[str, pa.Array]:
    return dict(zip(table.column_names, table.columns, strict=True))


def _figures(stored: pa.Array, described: pa.Table) -> dict[str, pa.Array]:
    """Imported errors are stored as they came, with an optimum of 0, and have no best value."""
    is_error = pc.fill_null(pc.equal(described["imported"], "error"), False)
    excess, shortfall = pc.subtract(stored, described["optimum"]), pc.subtract(described["optimum"], stored)
    return {
        "best_value": pc.if_else(is_error, None, stored),
        "error": pc.if_else(described["maximize"], shortfall, excess),
    }


def _stamp(folder: Folder, name: str) -> str | None:
    try:
        with folder.table(name).open("rb") as file:
            return str(pq.read_schema(file).metadata[b"derived_from"].decode())
    except (OSError, pa.ArrowException, TypeError, KeyError):
        return None


def refuse_to_overwrite(folder: Folder) -> None:
    """Tables without a store behind them are someone's only copy."""
    for path in map(folder.table, TABLES):
        if path.exists() and not folder.segments.is_dir():
            raise StoreError(
                f"{path} has no store beside it and would be overwritten; choose another --output"
            )
