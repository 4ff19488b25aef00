"""Random numbers as a hash of who decides what and when, with no generator to carry along.

A draw depends on (seed, household id, implicate, member, decision, month, path) and nothing else:
not on the order of rows, the number of threads, or the other households.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload_method
from numpy.typing import NDArray

from ibsim.arrays import Keys
from ibsim.engine.compiling import INLINED, inlined
from ibsim.engine.lanes import LANES

JOB, HOUSE_PRICE, PREPAYMENT, CONSUMPTION, DEFAULT = range(5)
BEFORE_START = 1 << 20
"""Added to the months of the burn-in, to give them draws of their own."""
_NORMALS = 1 << 40
"""The number of the first uniform draw that goes into a normal one."""


class Draws(NamedTuple):
    """One decision's random numbers, in one month and on one path. Its methods are public."""

    key: np.uint64
    path: int
    first: np.int32
    """The bits of draw 0, which are worked out for all lanes together."""

    def uniform(self, number: int = 0) -> float:
        """A draw in (0, 1). Ask for another ``number`` to get another, independent one."""
        if number == 0:
            return to_uniform(self.first)
        return to_uniform(_bits(scramble(self.key + np.uint64(number)), self.path))

    def normal(self, number: int = 0) -> float:
        """A standard normal draw, by Box and Muller. It is independent of the uniform ones."""
        radius = math.sqrt(-2 * math.log(self.uniform(_NORMALS + 2 * number)))
        return radius * math.cos(2 * math.pi * self.uniform(_NORMALS + 2 * number + 1))


def _compile_method(method: Callable[[Draws, int], float]) -> None:
    @wraps(method)
    def choose(self: Any, number: Any = 0) -> Any:
        return method if self.instance_class is Draws else None

    overload_method(types.NamedTuple, method.__name__, jit_options=INLINED)(choose)


_compile_method(Draws.uniform)
_compile_method(Draws.normal)


@inlined
def scramble(key: np.uint64) -> np.uint64:
    """The finaliser of Steele, Lea and Flood's SplitMix64."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inlined
def decision_key(who: np.uint64, decision: int, month: int) -> np.uint64:
    return scramble(who + np.uint64(month * 16 + decision) * np.uint64(0x9E3779B97F4A7C15))


@inlined
def to_uniform(bits: np.int32) -> float:
    return float(bits) * 2.0**-32 + (0.5 + 2.0**-33)


@inlined
def draw_lanes(bits: NDArray[np.int32], key: np.uint64, first_path: int) -> NDArray[np.int32]:
    """Random bits for each lane. Apart from any float64, they fill a vector twice as densely."""
    for i in range(LANES):
        bits[i] = _bits(key, first_path + i)
    return bits


if TYPE_CHECKING:

    def _bits(key: np.uint64, path: int) -> np.int32: ...

else:

    @intrinsic
    def _bits(_, key, path):
        """Mix a path into a key, with the constants of Wellons's "lowbias32".

        Processors multiply vectors in 32 bits, and numba would widen every step to 64.
        """

        def generate(context, builder, signature, arguments):
            word, (key, path) = ir.IntType(32), arguments
            low, high = (builder.trunc(k, word) for k in (key, builder.lshr(key, key.type(32))))

            def fold(x, shift):
                return builder.xor(x, builder.lshr(x, word(shift)))

            x = builder.add(builder.mul(builder.trunc(path, word), word(0x9E3779B9)), low)
            x = builder.xor(builder.mul(fold(x, 16), word(0x7FEB352D)), high)
            return fold(builder.mul(fold(x, 15), word(0x846CA68B)), 16)

        return types.int32(types.uint64, types.int64), generate


def keyed(parent: Keys | np.uint64, ids: pd.Series) -> Keys:
    """A key for each id under its parent's. The number 17 and the text "17" get the same."""
    hashes = pd.util.hash_array(ids.astype("str").to_numpy(object), categorize=False)
    return scramble(scramble(hashes) + parent)  # type: ignore[arg-type, return-value]
