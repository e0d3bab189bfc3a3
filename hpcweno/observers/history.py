"""CSV files with each step once across any restarts, and history.csv as the first of them."""

from collections.abc import Sequence
from functools import partial

from hpcweno.equations import equation_for
from hpcweno.errors import InputError
from hpcweno.files import disk, names
from hpcweno.files.history import HistoryWriter, require_continuable
from hpcweno.observers.base import DiskUse, LiveRun, Observer, RemainingRun
from hpcweno.observers.schedule import Schedule

_FLUSH_SECONDS = 2.0
_MOST_ROWS_HELD = 1000
_BYTES_PER_NUMBER = 19
_HAS_RESIDUAL = "history_has_residual"


def row_bytes(columns: Sequence[str]) -> int:
    """Estimate the size of a row."""
    return _BYTES_PER_NUMBER * len(columns)


class StepTable:
    """Its first column is ``step``. The methods but `add` are an `Observer`'s, and collective."""

    writer: HistoryWriter  # on rank 0 only

    def __init__(self, run: LiveRun, name: str, columns: Sequence[str]) -> None:
        self.path = run.folder / name
        self._run, self._team, self._columns = run, run.simulation.team, columns
        self._flushes = Schedule(seconds=_FLUSH_SECONDS)

    def check(self) -> None:
        """Refuse a file that holds something which the run would lose."""
        if not self._run.overwrite:
            self._team.from_root(self._require_nothing_lost)

    def start(self) -> None:
        """Make the file, or drop its rows from after the checkpoint."""
        self._team.from_root(self._open)

    def add(self, row: Sequence[float]) -> None:
        """Take a row, on rank 0 alone. Rows reach the file every few seconds."""
        rows = self.writer.rows
        rows.append(row)
        if len(rows) > _MOST_ROWS_HELD or self._flushes.is_due():
            self._run.attempt(self._flush)

    def save(self) -> None:
        """Wait until all rows are on disk."""
        self._team.from_root(partial(self._flush, durable=True))

    def _require_nothing_lost(self) -> None:
        if self._run.restart:
            require_continuable(self.path, self._columns, self._run.kept_step)
        elif self.path.exists():
            raise InputError(
                f"The run would replace {self.path}. Move it, or choose another folder."
            )

    def _open(self) -> None:
        with disk.writing(self.path):
            if not self._run.checkpoint:
                self.path.unlink(missing_ok=True)
            self.writer = HistoryWriter(self.path, self._columns, self._run.kept_step)

    def _flush(self, *, durable: bool = False) -> None:
        self._flushes.advance()
        with disk.writing(self.path):
            self.writer.flush(durable=durable)


class History(Observer):
    """Writes the totals and the extremes of each step, which the solver has worked out anyway."""

    @classmethod
    def disk_use(cls, outlook: RemainingRun) -> list[DiskUse]:
        each = row_bytes(equation_for(outlook.case).history_columns)
        return [DiskUse("history row", outlook.steps_ahead, each, is_guess=True)]

    def __init__(self, run: LiveRun) -> None:
        super().__init__(run)
        # A run that has once had the column keeps it.
        self._has_residual = bool(self.case.time.steady) or _HAS_RESIDUAL in run.saved
        columns = (*self.simulation.equation.history_columns, *["residual"] * self._has_residual)
        if self._has_residual:
            run.notes[_HAS_RESIDUAL] = 1
        self.table = StepTable(run, names.HISTORY, columns)
        self._last_step = run.kept_step

    def check(self) -> None:
        self.table.check()

    def start(self) -> None:
        self.table.start()

    def observe(self) -> None:
        if self.team.is_root and self.simulation.step > self._last_step:
            self._last_step = self.simulation.step
            row = self.simulation.record()
            self.table.add((*row, self.simulation.residual) if self._has_residual else row)

    def save(self) -> None:
        self.table.save()

    def warnings(self) -> list[str]:
        simulation, limit = self.simulation, self.case.time.steady
        if not limit or simulation.is_steady or not self.run.finished:
            return []
        cure = "Go on with --restart and a later end."
        if self.case.scheme.precision == "single":
            cure = "Single precision may never get there: use double, or a larger time.steady."
        return [
            f"Warning: the flow is not steady. Its residual is {simulation.residual:.3g}, and "
            f"time.steady is {limit:g}. {cure}"
        ]
