"""The loop that runs a rule on every lane. The kernel calls it through a pointer.

So a new rule changes nothing in the kernel, and does not even recompile it.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import errors, types
from numba.extending import intrinsic

from ibsim.arrays import Floats
from ibsim.engine import seen
from ibsim.engine.decisions import CARRY_ON
from ibsim.engine.draws import Draws, draw_lanes
from ibsim.engine.lanes import (
    LANES,
    flag,
    integer_lanes,
    lane,
    recast,
    record_type,
)
from ibsim.engine.state import CLOSED, Economy, Household, Memory
from ibsim.engine.views import block_view, view


class Conduct:
    """How a rule has behaved in one call of the kernel."""

    is_running: bool
    """Still true afterwards if it raised an exception."""
    has_erred: bool
    """Whether it gave an answer that its slot does not allow. The rest are of the first such."""
    answer: float
    month: float
    path: int


RuleLoop = Callable[[Household, Economy, Floats, Memory, Conduct, np.uint64, int], int]

LOOP_SIGNATURE = numba.int64(
    numba.from_dtype(record_type(Household, LANES)),
    numba.from_dtype(record_type(Economy, LANES)),
    numba.float64[::1],
    numba.from_dtype(record_type(Memory, LANES)),
    numba.from_dtype(record_type(Conduct)),
    numba.uint64,
    numba.int64,
)
_HOME = block_view("home", seen.Household, Household)
_ECONOMY = block_view("economy", seen.Economy, Economy)

# Each rule has its own copy of ``over_lanes``, in which these are bound. A closure would do, but
# numba keys its cache on a closure's contents, and those differ from process to process.
decide: Any = None
is_allowed: Any = None
GIVEN: Any = None
STATE: Any = None
REMEMBERS = SPENDS = CHECKED = False


def over_lanes(
    homes: Household,
    economies: Economy,
    values: Floats,
    memory: Memory,
    conduct: Conduct,
    key: np.uint64,
    first_path: int,
) -> int:
    """Returns the open lanes that do not just carry on."""
    given, states = view(values, GIVEN), recast(memory, STATE)
    bits = draw_lanes(integer_lanes(), key, first_path)
    conduct.is_running, acting, doubtful = True, 0, False
    for i in range(LANES):
        home = lane(homes, i)
        seen_home, economy = view(home, _HOME), view(lane(economies, i), _ECONOMY)
        draws = Draws(key, first_path + i, bits[i])
        if REMEMBERS:
            answer = _number(decide(seen_home, economy, given, draws, lane(states, i)))
        else:
            answer = _number(decide(seen_home, economy, given, draws))
        doubtful |= CHECKED and not is_allowed(answer)
        if SPENDS:
            home.spending = answer
        else:
            home.decision = answer
            acting |= flag((answer != CARRY_ON) & (home.status != CLOSED), i)
    conduct.is_running = False

    if doubtful:
        for i in range(LANES):
            home = lane(homes, i)
            answer = home.spending if SPENDS else home.decision
            if not (is_allowed(answer) or home.status == CLOSED or conduct.has_erred):
                conduct.has_erred, conduct.answer = True, answer
                conduct.month, conduct.path = economies.month, first_path + i
    return acting


@intrinsic  # type: ignore[untyped-decorator]
def _number(_: Any, answer: Any) -> Any:
    if not isinstance(answer, types.Float | types.Integer | types.Boolean):
        raise errors.TypingError("It must return one number, on every way through it")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], answer, types.float64)

    return types.float64(answer), generate
