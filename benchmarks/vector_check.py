"""Look in the compiler's output for vector instructions, one loop of the month at a time."""

import re

import numba
from numba import boolean, float64, int64, uint64

from ibsim.engine import budget, details, employment, events, loans
from ibsim.engine.compiling import OPTIONS, Unaliased
from ibsim.engine.inputs import Family, Loan, Worker
from ibsim.engine.lanes import LANES, record_type
from ibsim.engine.outputs import Count
from ibsim.engine.rule_loop import LOOP_SIGNATURE
from ibsim.engine.slots import FilledSlot
from ibsim.engine.state import Economy, Household, Job, LoanState, Scratch, Tally
from ibsim.errors import Notes
from ibsim.study.inputs import load_inputs
from ibsim.study.settings import Study

RULES = {
    "consumption": ("adaptive", "sciacovelli", "berger"),
    "prepayment": ("constant", "inattention"),
    "default": ("liquidity", "double_trigger"),
}
"""Not fixed_cost and hybrid, which are scalar: most of their lanes return before the table."""
STEPS = (
    *(employment.change_jobs, employment.earn),
    *(loans.reset_rate, loans.reset_instalment, loans.fall_due),
    *(budget.begin_month, budget.value_property, budget.settle),
    *(events.tally_book, events.count_gaps, events.tally_spending),
    *(details.note_arrears, details.begin, details.add_tax, details.add_loan),
)
TYPES = {float: float64, int: int64, bool: boolean}
TYPES |= {fields: numba.from_dtype(record_type(fields)) for fields in (Family, Worker, Loan, Count)}
TYPES |= {
    fields: numba.from_dtype(record_type(fields, LANES))
    for fields in (Economy, Household, Job, LoanState, Scratch, Tally)
}


def optimised(function, argument_types, **options):
    compiled = numba.njit(tuple(argument_types), **OPTIONS, **options)(function)
    return compiled.inspect_llvm(compiled.signatures[0])


def width(code):
    """How many lanes the code computes on at once; 1 if it is scalar."""
    vectors = re.findall(r"(?:fadd|fsub|fmul|fdiv|fcmp|store)(?: \w+)* <(\d+) x double>", code)
    return max(map(int, vectors), default=1)


def rule_width(slot, rule):
    inputs = load_inputs(Study(households=200, rule={slot: rule}), Notes())
    source = FilledSlot(inputs.rules[slot], inputs.parameters).source
    return width(optimised(source, LOOP_SIGNATURE.args, pipeline_class=Unaliased))


def vector_widths():
    widths = {}
    for step in STEPS:
        hints = [hint for name, hint in step.__annotations__.items() if name != "return"]
        widths[step.__name__] = width(optimised(step, [TYPES.get(hint, uint64) for hint in hints]))
    for slot, names in RULES.items():
        widths |= {name: rule_width(slot, name) for name in names}
    return widths
