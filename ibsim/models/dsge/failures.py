"""The ways in which parameters can leave a model without an answer."""

from ibsim.errors import InputError, Problem

UNDO = "Bring the parameters that you changed closer to their defaults"


class NoSteadyState(InputError):
    pass


class NoStableSolution(InputError):
    pass


class ManySolutions(InputError):
    pass


class NoPath(InputError):
    """No non-linear path was found, though the model has a first-order solution."""


def no_steady_state(model: str, reason: str, remedy: str) -> NoSteadyState:
    return NoSteadyState(Problem(f"model {model}", f"no steady state: {reason}", remedy))
