"""The grid as this rank holds it: its blocks, their terms, and the state that they are in."""

from hpcweno.equations import Equation, Units
from hpcweno.networks import Network
from hpcweno.parallel import Decomposition, Team
from hpcweno.solver.block import MeshBlock, ghost_layers
from hpcweno.solver.boundaries import BoundaryKind
from hpcweno.solver.diagnostics import Diagnostics, Reduction
from hpcweno.solver.storage import BUFFERS, Storage
from hpcweno.solver.terms import Forcing, Rates, Term, terms_of


class Mesh:
    """All that a step acts on. A step treats the blocks alike, however many a rank has."""

    current: int  # the buffer of the present state
    trial: int  # where a step ends
    spare: int  # for the stage before the last

    def __init__(
        self, equation: Equation, network: Network | None, decomposition: Decomposition, team: Team
    ) -> None:
        self.equation, self.team = equation, team
        self.blocks: list[MeshBlock] = []
        self.terms: list[Term] = []  # of all blocks
        self.forcings: list[Rates] = []  # of each block that has terms in NumPy
        ghosts, precision = ghost_layers(equation.case), equation.case.scheme.precision
        for box in decomposition.blocks_of(team.rank):
            storage = Storage(box, len(equation.conserved), ghosts, precision)
            self._add(MeshBlock(equation, network, storage, decomposition, team))
        self.make_current(0)
        self._reduction = Reduction(equation, team)

    def _add(self, block: MeshBlock) -> None:
        terms = [term(settings, block) for term, settings in terms_of(self.equation.case)]
        forcings = [t for t in terms if isinstance(t, Forcing) and t.has_rates(t.settings)]
        self.blocks.append(block)
        self.terms += terms
        if forcings:
            self.forcings.append(Rates(forcings, block))

    @property
    def sides(self) -> list[BoundaryKind]:
        """The sides of its blocks that lie on the boundary of the domain."""
        return [side for block in self.blocks for side in block.boundaries.sides]

    @property
    def previous(self) -> int:
        """The buffer of the state before the step just taken, until the stages need it again."""
        return self.spare

    def make_current(self, buffer: int) -> None:
        """Let a buffer of every block hold the present state. The other two are then free."""
        self.current = buffer
        self.trial = (buffer + 1) % BUFFERS
        self.spare = (buffer + 2) % BUFFERS

    def prepare(self, buffer: int, time: float, units: Units) -> None:
        """Get all that a stage reads ready for the state in a buffer: ghosts, terms and rates."""
        self.fill_ghosts(buffer, time, units)
        for rates in self.forcings:
            rates.fill(buffer, time, units)

    def fill_ghosts(self, buffer: int, time: float, units: Units) -> None:
        """Do that but for the rates, which no flux reads."""
        for block in self.blocks:
            block.boundaries.fill(buffer, time, units)
        for term in self.terms:
            term.before_stage(time)

    def diagnose(self, buffer: int, limited: int = 0, stop: int = 0) -> Diagnostics:
        """Sum up a buffer over all ranks. `limited` and `stop` ride on the reduction."""
        self._reduction.survey(self.blocks, buffer)
        of_terms: list[float] = []
        for term in self.terms:
            of_terms += term.history_totals(buffer)
        return self._reduction.combine(limited, stop, of_terms)
