"""Compile with numba, and keep the result on disk for the next run."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.extending import register_jitable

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
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    if folder := _cache_folder():
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


@cache
def _cache_folder() -> Path | None:
    """A folder named after the source, since numba misses changes to callees in other files."""
    package = Path(__file__).parents[1]
    sources = sorted([*package.glob("engine/*.py"), *package.glob("rules/*.py")])
    fingerprint = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ibsim")
    folder = Path(root, fingerprint[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
