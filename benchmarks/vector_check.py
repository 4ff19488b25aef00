"""Look in the compiler's output for vector instructions, one loop of the month at a time."""

import re

import numba
from numba import boolean, float64, int64, uint64

from ibsim.engine import budget, employment, events, loans
from ibsim.engine.compiling import OPTIONS
from ibsim.engine.inputs import Family, Loan, Worker
from ibsim.engine.lanes import LANES, record_type
from ibsim.engine.slots import LOOP_SIGNATURE, RULES
from ibsim.engine.state import Economy, Household, Job, LoanState, Scratch, Tally

STEPS = (
    *(employment.change_jobs, employment.earn),
    *(loans.reset_rate, loans.reset_instalment, loans.fall_due),
    *(budget.begin_month, budget.value_property, budget.settle),
    events.tally_book,
)
TYPES = {float: float64, int: int64, bool: boolean}
TYPES |= {fields: numba.from_dtype(record_type(fields)) for fields in (Family, Worker, Loan)}
TYPES |= {
    fields: numba.from_dtype(record_type(fields, LANES))
    for fields in (Economy, Household, Job, LoanState, Scratch, Tally)
}


def width(function, argument_types):
    """How many lanes the optimised code computes on at once; 1 if it is scalar."""
    compiled = numba.njit(tuple(argument_types), **OPTIONS)(function)
    code = compiled.inspect_llvm(compiled.signatures[0])
    vectors = re.findall(r"(?:fadd|fsub|fmul|fdiv|fcmp \w+|store) <(\d+) x double>", code)
    return max(map(int, vectors), default=1)


def vector_widths():
    widths = {}
    for step in STEPS:
        hints = [hint for name, hint in step.__annotations__.items() if name != "return"]
        widths[step.__name__] = width(step, [TYPES.get(hint, uint64) for hint in hints])
    for rules in RULES.values():
        for name, rule in rules.items():
            if name not in ("none", "survey"):  # a constant and a copy
                widths[name] = width(rule.over_lanes(), LOOP_SIGNATURE.args)
    return widths
