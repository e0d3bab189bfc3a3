"""The reconstructions. Each is one kernel file in this folder, and one line of `METHODS`."""

from typing import Any, NamedTuple, TypeVar

from hpcweno.errors import InputError
from hpcweno.kernels.paths import load_path, vector_path

Source = TypeVar("Source")


class Method(NamedTuple):
    """What the rest of the package needs to know of a reconstruction."""

    kernel: str  # the name of its compiled class
    label: str  # its name in pictures
    ghosts: int = 2  # the cells of its stencil on each side of a face: 2 or 3
    keeps_sign: bool = True  # without that, only the adaptive flux is entropy stable
    network: str = ""  # its default network, if its class takes a network's numbers
    arguments: tuple[object, ...] = ()  # any others that it takes, after those
    integrator: str = "ssp-rk3"  # its default

    @property
    def has_network(self) -> bool:
        return bool(self.network)

    @property
    def fluxes(self) -> tuple[str, ...]:
        """The fluxes that it serves. The first is the default, unless a network brings its own."""
        return ("tecno", "adaptive") if self.keeps_sign else ("adaptive",)

    def meaning_of(self, network: Source) -> Source | str:
        """Return the name or path of a network as it is, but take "tuned" for its own default."""
        return self.network if self.network and network == "tuned" else network

    def require_own(self, network: Any) -> None:
        """Raise `InputError` unless this is a network for this reconstruction."""
        if network is None:
            raise InputError(f"{self.label} needs a network")
        if METHODS[network.reconstruction].kernel != self.kernel:
            raise InputError(
                f"the network is for {network.reconstruction}, and not for {self.label}: set "
                f"scheme.reconstruction={network.reconstruction}, or scheme.network={self.network}"
            )

    def build(self, network: Any = None, precision: str = "double") -> Any:
        """Return a new `core.Reconstruction`. A network has weights, biases and `mirrored`."""
        core = load_path(vector_path(), precision)
        if not hasattr(core, self.kernel):
            raise InputError(f"the compiled kernels have no class {self.kernel}: run make develop")
        if self.has_network:
            self.require_own(network)
        numbers = (network.weights, network.biases, network.mirrored) if self.has_network else ()
        built = getattr(core, self.kernel)(*numbers, *self.arguments)
        if (built.ghosts, built.keeps_sign) != (self.ghosts, self.keeps_sign):
            raise InputError(
                f"the line of {self.label} in METHODS must say ghosts={built.ghosts}, "
                f"keeps_sign={built.keeps_sign}, as its class {self.kernel} does"
            )
        if built.ghosts == 2 and built.reads_outer_cells():
            raise InputError(f"{self.kernel} reads six cells, so it and its line need ghosts=3")
        return built


METHODS = {
    "dsp-weno": Method("DspWeno", "DSP-WENO", network="tuned"),
    "sp-weno": Method("SpWeno", "SP-WENO", arguments=(False,)),
    "sp-wenoc": Method("SpWeno", "SP-WENOc", arguments=(True,)),
    "eno3": Method("Eno3", "ENO3", ghosts=3),
    "eno2": Method("Eno2", "ENO2", arguments=(False,)),
    "minmod": Method("Eno2", "minmod", arguments=(True,)),
    "first-order": Method("Reconstruction", "first-order"),
    "mp5": Method("Mp5", "MP5", ghosts=3, keeps_sign=False),
    "weno5-z": Method("WenoZ", "WENO5-Z", ghosts=3, keeps_sign=False),
    "teno5": Method("Teno", "TENO5", ghosts=3, keeps_sign=False),
    "deep-mp5": Method(
        "DeepMp5", "deep MP5", 3, keeps_sign=False, network="tuned-mp5", integrator="ssp-rk43"
    ),
}
DEFAULT_RECONSTRUCTION = "dsp-weno"
