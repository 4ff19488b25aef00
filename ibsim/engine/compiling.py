"""How the engine's functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from ibsim.compiling import cached

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the test before each division, which would stop vectorisation.
# Compiled code allocates nothing, so it needs no reference counts either. Of fast math, only
# fused multiply-add is allowed: it reorders no sum.
OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}
_CALLEE = OPTIONS | {"no_cfunc_wrapper": True}
INLINED = _CALLEE | {"forceinline": True}


def inlined(function: Function) -> Function:
    """Let compiled code call a function, as part of its own loop."""
    register_jitable(**INLINED)(function)
    return function


def step(function: Function) -> Function:
    """Let compiled code call a function that holds its own loop, or is seldom called."""
    register_jitable(**_CALLEE)(function)
    return function


class Unaliased(Compiler):  # type: ignore[misc]
    """Promises that no two arguments overlap. Without it, a loop that reads a table is scalar."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def compiled(function: Callable[..., Any], signature: Any, *sources: str, **options: Any) -> Any:
    """Machine code for a function. Given globs of its ``sources``, it is kept on the disk."""
    dispatcher = numba.njit(nogil=True, **OPTIONS, **options)(function)
    if sources:
        cached(dispatcher, *sources)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher
