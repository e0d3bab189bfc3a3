"""history.csv: the totals and the extremes after every step."""

from hpcweno.equations import equation_for
from hpcweno.files import names
from hpcweno.observers.base import DiskUse, Observer, Outlook
from hpcweno.observers.live import LiveRun
from hpcweno.observers.table import StepTable, row_bytes


class History(Observer):
    """Writes the row that the solver has worked out anyway."""

    @classmethod
    def disk_use(cls, outlook: Outlook) -> list[DiskUse]:
        each = row_bytes(equation_for(outlook.case).history_columns)
        return [DiskUse("history row", outlook.steps_ahead, each, is_guess=True)]

    def __init__(self, run: LiveRun) -> None:
        super().__init__(run)
        self.table = StepTable(run, names.HISTORY, self.simulation.equation.history_columns)
        self._last_step = run.kept_step

    def check(self) -> None:
        self.table.check()

    def start(self) -> None:
        self.table.start()

    def observe(self) -> None:
        if self.team.is_root and self.simulation.step > self._last_step:
            self._last_step = self.simulation.step
            self.table.add(self.simulation.record())

    def save(self) -> None:
        self.table.save()
