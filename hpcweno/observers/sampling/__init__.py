"""Measuring a run while it goes: integrals, extremes, probes, slices and profiles."""

from hpcweno.observers.sampling.keys import SamplingKeys
from hpcweno.observers.sampling.sampler import Callbacks, Sampler

__all__ = ["Callbacks", "Sampler", "SamplingKeys"]
