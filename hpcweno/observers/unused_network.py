"""A warning that the case names a network which its scheme has no use for."""

from hpcweno.case import Case
from hpcweno.observers.base import Observer


class UnusedNetworkWarning(Observer):
    """Some built-in cases use mp5, so setting only their network would silently do nothing."""

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        scheme = case.scheme
        if scheme.reconstruction != "mp5" or scheme.network == "tuned":
            return []
        return [
            f"Warning: mp5 has no network, so scheme.network = {scheme.network} does nothing. "
            "To use it, add --set scheme.reconstruction=dsp-weno."
        ]
