"""A warning that the case names a network which its scheme has no use for."""

from hpcweno.case import Case
from hpcweno.observers.base import Observer


class UnusedNetworkWarning(Observer):
    """Some built-in cases use mp5, so setting only their network would silently do nothing."""

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        scheme = case.scheme
        is_named = case.states("scheme.network") and scheme.network != "tuned"
        if scheme.reconstruction == "dsp-weno" or not is_named:
            return []
        return [
            f"Warning: {scheme.reconstruction} has no network, so scheme.network = "
            f"{scheme.network} does nothing. To use it, add --set scheme.reconstruction=dsp-weno."
        ]
