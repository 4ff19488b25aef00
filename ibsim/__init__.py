"""Stress-test mortgage borrowers one household at a time.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0.dev0"
__all__ = [
    "InputError",
    "Population",
    "Result",
    "caps",
    "catalogue",
    "check",
    "import_scf",
    "replicate",
    "run",
    "synth",
]

if TYPE_CHECKING:
    from ibsim.api import (
        InputError,
        Population,
        Result,
        caps,
        catalogue,
        check,
        import_scf,
        replicate,
        run,
        synth,
    )


def __getattr__(name: str) -> Any:
    # On first use, so that `ibsim --help` does not wait for pandas and numba.
    if name in __all__:
        return getattr(import_module("ibsim.api"), name)
    raise AttributeError(f"module 'ibsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
