"""What a case may add to convection: one class for each table, registered in `hpcweno.parts`."""

from hpcweno.solver.terms.base import Term, terms_of
from hpcweno.solver.terms.forcing import Cells, Forcing, Rates

__all__ = ["Cells", "Forcing", "Rates", "Term", "terms_of"]
