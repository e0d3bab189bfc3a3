"""The reconstructions. Each is one kernel file in this folder, and one line of `METHODS`."""

from typing import NamedTuple


class Method(NamedTuple):
    """What the rest of the package needs to know of a reconstruction.

    Attributes
    ----------
    kernel : str
        The name of its compiled class.
    label : str
        Its name in pictures.
    ghosts : int
        The cells of its stencil on each side of a face: 2 or 3.
    keeps_sign : bool
        Whether it has the sign property, without which only the adaptive flux is entropy stable.
    has_network : bool
        Whether its class takes a network's numbers.
    arguments : tuple
        Any others that its class takes.
    """

    kernel: str
    label: str
    ghosts: int = 2
    keeps_sign: bool = True
    has_network: bool = False
    arguments: tuple[object, ...] = ()

    @property
    def fluxes(self) -> tuple[str, ...]:
        """The fluxes that it serves. The first is the default, unless a network brings its own."""
        return ("tecno", "adaptive") if self.keeps_sign else ("adaptive",)


METHODS = {
    "dsp-weno": Method("DspWeno", "DSP-WENO", has_network=True),
    "sp-weno": Method("SpWeno", "SP-WENO", arguments=(False,)),
    "sp-wenoc": Method("SpWeno", "SP-WENOc", arguments=(True,)),
    "eno3": Method("Eno3", "ENO3", ghosts=3),
    "eno2": Method("Eno2", "ENO2", arguments=(False,)),
    "minmod": Method("Eno2", "minmod", arguments=(True,)),
    "first-order": Method("Reconstruction", "first-order"),
    "mp5": Method("Mp5", "MP5", ghosts=3, keeps_sign=False),
}
DEFAULT_RECONSTRUCTION = "dsp-weno"
