"""A small solver for dynamic general-equilibrium models, written as lists of equations."""

from ibsim.models.dsge.failures import ManySolutions, NoPath, NoStableSolution, NoSteadyState
from ibsim.models.dsge.first_order import FirstOrder, solve_first_order
from ibsim.models.dsge.foresight import foresight_path
from ibsim.models.dsge.model import Equation, Equations, Model, Quarter
from ibsim.models.dsge.steady_state import SteadyState, solve_steady_state

__all__ = [
    "Equation",
    "Equations",
    "FirstOrder",
    "ManySolutions",
    "Model",
    "NoPath",
    "NoStableSolution",
    "NoSteadyState",
    "Quarter",
    "SteadyState",
    "foresight_path",
    "solve_first_order",
    "solve_steady_state",
]
