"""Behaviour rules, and the three slots of the month that they fill.

A rule is a function of one lane that returns a decision. It is compiled into a loop over a block
of lanes, apart from the kernel, which calls it through a pointer. So a new rule changes nothing in
the kernel, and does not even recompile it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_type_hints

import numba
import numpy as np

from ibsim.arrays import Floats
from ibsim.engine.compiling import compiled, inlined
from ibsim.engine.draws import Draws, draw_lanes
from ibsim.engine.lanes import LANES, first_record, flag, integer_lanes, lane, record_type
from ibsim.engine.state import CLOSED, Economy, Household

Slot = Literal["prepayment", "consumption", "default"]
Decide = Callable[[Household, Economy, Any, Draws], float]
RuleLoop = Callable[[Household, Economy, Floats, np.uint64, int], int]
"""Runs a rule on every lane, and returns the open lanes that do not just carry on."""

CARRY_ON, REFINANCE, SELL, DEFAULT = 0.0, 1.0, 2.0, 3.0
"""A prepayment rule returns one of the first three, and a default rule any but ``REFINANCE``.
A consumption rule returns the month's spending."""

LOOP_SIGNATURE = numba.int64(
    numba.from_dtype(record_type(Household, LANES)),
    numba.from_dtype(record_type(Economy, LANES)),
    numba.float64[::1],
    numba.uint64,
    numba.int64,
)


class NoParameters:
    pass


@dataclass(frozen=True)
class Rule:
    slot: Slot
    name: str
    decide: Decide
    parameters: type
    """A class whose fields are the parameters ``NAME.field``."""

    def values(self, parameters: Mapping[str, float]) -> Floats:
        return np.array([parameters[f"{self.name}.{f}"] for f in get_type_hints(self.parameters)])

    def over_lanes(self) -> RuleLoop:
        decide, layout = self.decide, record_type(self.parameters)
        spends = self.slot == "consumption"

        def loop(
            homes: Household, economies: Economy, values: Floats, key: np.uint64, first_path: int
        ) -> int:
            parameters = first_record(values, layout)
            bits = draw_lanes(integer_lanes(), key, first_path)
            acting = 0
            for i in range(LANES):
                home = lane(homes, i)
                draws = Draws(key, first_path + i, bits[i])
                answer = decide(home, lane(economies, i), parameters, draws)
                if spends:
                    home.spending = answer
                else:
                    home.decision = answer
                    acting |= flag((answer != CARRY_ON) & (home.status != CLOSED), i)
            return acting

        # numba names its cache file and its symbols after this.
        loop.__qualname__ = f"{self.slot}_{self.name}"
        return loop

    @cached_property
    def loop(self) -> Any:
        return compiled(self.over_lanes(), LOOP_SIGNATURE)


def rule(slot: Slot, parameters: type = NoParameters) -> Callable[[Decide], Decide]:
    """Register a function as the rule of its name."""

    def register(decide: Decide) -> Decide:
        RULES[slot][decide.__name__] = Rule(slot, decide.__name__, inlined(decide), parameters)
        return decide

    return register


RULES: dict[str, dict[str, Rule]] = {"consumption": {}, "prepayment": {}, "default": {}}


class RuleValues(NamedTuple):
    prepayment: Floats
    consumption: Floats
    default: Floats
