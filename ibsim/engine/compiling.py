"""How the engine's functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from ibsim.compiling import cached

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the test before each division, which would stop vectorisation.
# Compiled code allocates nothing, so it needs no reference counts either. Of fast math, only
# fused multiply-add is allowed: it reorders no sum.
OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}
_CALLEE = OPTIONS | {"no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Let compiled code call a function, as part of its own loop."""
    register_jitable(forceinline=True, **_CALLEE)(function)
    return function


def step(function: Function) -> Function:
    """Let compiled code call a function that holds its own loop, or is seldom called."""
    register_jitable(**_CALLEE)(function)
    return function


def compiled(function: Callable[..., Any], signature: Any) -> Any:
    """Machine code for a function: from the disk if it is there, else compiled now."""
    dispatcher = cached(numba.njit(nogil=True, **OPTIONS)(function), "engine/*.py", "rules/*.py")
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher
