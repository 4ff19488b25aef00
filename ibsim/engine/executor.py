"""Run the kernel over a portfolio's shards, on as many threads as are given."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from ibsim.arrays import Records
from ibsim.engine.inputs import Book, Family, Loan, Setup, Worker
from ibsim.engine.kernel import Workspace, kernel_for
from ibsim.engine.lanes import blocks, record_type
from ibsim.engine.outputs import BATCHES, FamilyEnd, LoanEnd, LoanYear, Outputs, Recovery
from ibsim.engine.slots import Rule, RuleValues
from ibsim.engine.state import Economy, Flows, Household, Job, LoanState, Scratch, Tally

Part = TypeVar("Part")
T = TypeVar("T")


class Engine:
    """The kernel with a rule in each slot. Making one compiles them, unless they are on disk."""

    def __init__(self, rules: Mapping[str, Rule], parameters: Mapping[str, float]) -> None:
        self._loops = [rules[slot].loop for slot in RuleValues._fields]
        self._values = RuleValues(*(rules[slot].values(parameters) for slot in RuleValues._fields))
        nobody = Book(_none(Family), _none(Worker), _none(Loan))
        self._kernel = kernel_for(*self._arguments(nobody, blocks(Economy, 0, 0), _NO_TIME, False))

    @property
    def compiled_now(self) -> int:
        """How many of the kernel and the rules this process could not load from the disk."""
        return sum(bool(part.stats.cache_misses) for part in (self._kernel, *self._loops))

    def run(self, book: Book, economy: Records, setup: Setup, trace: bool = False) -> Outputs:
        *arguments, out = self._arguments(book, economy, setup, trace)
        self._kernel(*arguments, out)
        return out._replace(recoveries=out.recoveries[: out.recovery_count[0]])

    def _arguments(self, book: Book, economy: Records, setup: Setup, trace: bool) -> list[Any]:
        years, families, loans = math.ceil(setup.months / 12), book.families, book.loans
        traced = (len(economy), setup.months + 1)
        most_loans = families["loans"].max(initial=0)
        work = Workspace(
            homes=blocks(Household, 2),
            jobs=blocks(Job, families["workers"].max(initial=0)),
            loans=blocks(LoanState, 2 * most_loans),
            terms=np.zeros(2 * most_loans, record_type(Loan)),
            scratch=blocks(Scratch, 1),
        )
        out = Outputs(
            tallies=blocks(Tally, *traced),
            flows=blocks(Flows, book.groups, len(economy), years),
            loan_years=np.zeros((len(loans), years), record_type(LoanYear)),
            loan_ends=np.zeros(len(loans), record_type(LoanEnd)),
            batch_defaults=np.zeros((len(loans), min(BATCHES, setup.paths))),
            family_ends=np.zeros(len(families), record_type(FamilyEnd)),
            first_defaults=np.zeros((len(families), years)),
            ran_out_of_cash=np.zeros(len(families)),
            # Room for the most that there can be; memory that is not written to is not taken.
            recoveries=np.empty(
                loans["is_mortgage"].sum() * setup.paths * years, record_type(Recovery)
            ),
            recovery_count=np.zeros(1, np.int64),
            household_trace=blocks(Household, len(families) * trace, *traced),
            loan_trace=blocks(LoanState, len(loans) * trace, *traced),
        )
        return [book, economy, setup, *self._loops, self._values, work, out]


def _none(fields: type) -> Records:
    return np.zeros(0, record_type(fields))


_NO_TIME = Setup(0, 0, False, 0, 0, 0.0, 0.0, 0.0)


def map_shards(work: Callable[[Part], T], shards: Sequence[Part], threads: int) -> Iterator[T]:
    """Results in the order of the shards, so that sums do not depend on the threads."""
    pool = ThreadPoolExecutor(threads)
    try:
        pending: deque[Future[T]] = deque()
        for shard in shards:
            pending.append(pool.submit(work, shard))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
