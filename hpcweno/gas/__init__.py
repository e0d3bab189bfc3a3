"""The equation of state, and its exact waves. No other package computes with γ."""

from hpcweno.gas.ideal import IdealGas

__all__ = ["IdealGas"]
