"""Random numbers as a hash of who decides what and when, with no generator to carry along.

A draw depends on (seed, household id, implicate, member, decision, month, path) and nothing else:
not on the order of rows, the number of threads, or the other households.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ibsim.arrays import Keys
from ibsim.engine.compiling import inlined

JOB, HOUSE_PRICE, PREPAYMENT, CONSUMPTION, DEFAULT = range(5)
BEFORE_START = 1 << 20
"""Added to the months of the burn-in, to give them draws of their own."""


class Draws(NamedTuple):
    """The source of one decision's random numbers, in one month and on one path."""

    key: np.uint64
    path: int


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
def uniform(draws: Draws, number: int = 0) -> float:
    """A draw in (0, 1). Ask for another ``number`` to get another, independent one.

    All that does not depend on the path is mixed in 64 bits, once for all lanes. The path is mixed
    in with the constants of Wellons's "lowbias32", since processors multiply vectors in 32 bits.
    """
    key = scramble(draws.key + np.uint64(number))
    x = np.uint32(np.uint32(draws.path) * np.uint32(0x9E3779B9) + np.uint32(key))
    x = np.uint32((x ^ (x >> np.uint32(16))) * np.uint32(0x7FEB352D))
    x = np.uint32(x ^ np.uint32(key >> np.uint64(32)))
    x = np.uint32((x ^ (x >> np.uint32(15))) * np.uint32(0x846CA68B))
    x = np.uint32(x ^ (x >> np.uint32(16)))
    return (float(np.int32(x)) + 2147483648.5) / 4294967296.0


def keyed(parent: Keys | np.uint64, ids: pd.Series) -> Keys:
    """A key for each id under its parent's. The number 17 and the text "17" get the same."""
    hashes = pd.util.hash_array(ids.astype("str").to_numpy(object), categorize=False)
    return scramble(scramble(hashes) + parent)  # type: ignore[arg-type, return-value]
