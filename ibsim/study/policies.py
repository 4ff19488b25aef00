"""Evaluate caps and relief against the same run with no policy, on the same draws."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ibsim.arrays import Flags, Floats
from ibsim.engine.shards import Shard
from ibsim.errors import refusal
from ibsim.macro.paths import MacroPaths
from ibsim.macro.scenario import Scenario
from ibsim.policy import relief
from ibsim.policy.caps import Cut, cut_by, note_what_caps_cannot_see
from ibsim.policy.design import JOINT, RATIOS, CapDesign, ReliefDesign
from ibsim.policy.lending import NewLending
from ibsim.policy.responses import DESCRIPTIONS, respond
from ibsim.study.groups import Groups
from ibsim.study.policy_tables import (
    effects_table,
    lending_table,
    new_lending_table,
    relief_table,
)
from ibsim.study.result import Result
from ibsim.study.run import Run
from ibsim.study.second_round import SecondRound
from ibsim.study.settings import PolicyStudy
from ibsim.study.simulation import Conditions
from ibsim.study.stages import Progress
from ibsim.study.stress_test import StressTest, Tables, one_blas_thread
from ibsim.study.sweep import Grid
from ibsim.study.tables import keyed


def evaluate_policies(study: PolicyStudy, progress: Progress | None = None) -> Result:
    with one_blas_thread():
        return Evaluation(study, progress).result()


class Evaluation:
    """Making one works out what each policy does, so that mistakes show before any simulation."""

    def __init__(self, study: PolicyStudy, progress: Progress | None) -> None:
        self.study, self.test = study, StressTest(study, progress)
        sample, notes = self.test.inputs.sample, self.test.notes
        self.design = design = self._design()
        self.reliefs = [(r, relief.eligible(r, sample, notes)) for r in study.relief]
        if study.sweep and study.sweep.target_cet1_ratio and not self.test.banks.is_known:
            fault = f"no bank figures ship for {self.test.inputs.country}"
            raise refusal("setting, sweep.target_cet1_ratio", fault, "Give --bank FILE")
        self.cuts: dict[str, Cut] = {}
        self.grid: Grid | None = None
        new_loans = np.zeros(0, dtype=np.int64)
        if design.named or study.sweep:
            tax = self.test.inputs.parameters["labour.income_tax"]
            self.lending = NewLending(sample, design, tax, notes)
            new_loans = self.lending.rows
            self.grid = Grid(study.sweep, design, self.lending) if study.sweep else None
            widest = self.grid.designs[-1] if self.grid else design
            note_what_caps_cannot_see(widest, self.lending, notes)
            designs = {cap: design.only(cap) for cap in design.named}
            designs |= {JOINT: design} if len(designs) > 1 else {}
            self.cuts = {name: cut_by(caps, self.lending) for name, caps in designs.items()}
            if count := self.test.portfolio.in_default_at_start[self.lending.owner].sum():
                notes.warn(
                    f"New loans already in default, which count only in lending_cut: {count:,}."
                )
            notes.assume(f"Borrowers whom a cap binds {DESCRIPTIONS[design.response]}.")
        lending_cuts = {name: cut.lending_cut(self.lending) for name, cut in self.cuts.items()}
        self.second_round = SecondRound(self.test, study, lending_cuts)
        self.groups = Groups(sample, new_loans)
        portfolio, self.lenders = self.test.portfolio, self.test.banks.lenders
        whole = self.lenders.marked(self.groups.marked(portfolio.whole))
        self.test.portfolio = replace(portfolio, whole=whole)

    def _design(self) -> CapDesign:
        study, given = self.study, self.test.inputs.parameters
        design = CapDesign(**{name: getattr(study, name) for name in CapDesign.model_fields})
        if design.named or study.sweep or study.relief:
            return design
        caps = {ratio: given[f"caps.{ratio}"] for ratio in RATIOS}
        caps = {ratio: cap for ratio, cap in caps.items() if not math.isnan(cap)}
        if not caps:
            fault = f"no cap is named, and none ships for {self.test.inputs.country}"
            raise refusal("caps", fault, "Name one, such as --ltv 0.9")
        self.test.notes.assume(
            "No cap is named, so these are the country's in the paper's Table 7."
        )
        return design.model_copy(update=caps)

    def result(self) -> Result:
        parts: list[Tables] = []
        for scenario, base in self.test.runs():
            conditions = self.test.conditions(base.macro)
            runs = [base, *self._cap_runs(scenario, conditions, base)]
            for design, households in self.reliefs:
                runs.append(self._relief_run(design, households, conditions, base))
                parts.append({"relief": relief_table(runs[-1], design)})
            parts += map(self.test.tables, runs)
            if len(runs) > 1:
                parts.append({"effects": effects_table(runs, self.groups, self.test.banks)})
            if self.cuts:
                merged = map(self.lenders.merged, runs)
                parts += ({"new_lending": new_lending_table(run, self.groups)} for run in merged)
            if self.grid:
                table = self.grid.evaluate(self.test, conditions, base)
                parts.append({"sweep": keyed(table, {"scenario": scenario.name})})
        if self.cuts:
            parts.append({"lending": lending_table(self.cuts, self.lending, self.groups)})
        return self.test.result(
            parts, caps={cap: getattr(self.design, cap) for cap in self.design.named}
        )

    def _cap_runs(self, scenario: Scenario, conditions: Conditions, base: Run) -> Iterator[Run]:
        test = self.test
        for name, cut in self.cuts.items():
            change, stage = self.capped(cut), f"Simulating {scenario.name} with caps"
            first = replace(
                base,
                outcome=base.outcome.with_policy(test.simulate(stage, conditions, change)),
                policy=name,
                round=1,
                lending_cut=cut.lending_cut(self.lending),
                without_policy=base,
                versions=change,
            )
            yield first
            if self.study.second_round and first.lending_cut == 0:
                yield replace(first, round=2)
            elif self.study.second_round:
                macro = self.second_round(scenario, base.macro, name)
                self._note_feedback(name, base.macro, macro)
                weaker = test.conditions(macro)
                outcome = test.simulate(stage, weaker, test.shards)
                outcome = outcome.with_policy(test.simulate(stage, weaker, change))
                yield replace(first, macro=macro, outcome=outcome, round=2)

    def _note_feedback(self, policy: str, before: MacroPaths, after: MacroPaths) -> None:
        end = self.study.months
        credit, houses = (
            np.mean(getattr(after, name)[:, end] / getattr(before, name)[:, end]) - 1
            for name in ("credit", "house_prices")
        )
        self.test.notes.assume(
            f"By month {end}, the second round of {policy} changes credit by {credit:+.1%} and "
            f"house prices by {houses:+.1%}."
        )

    def capped(self, cut: Cut) -> list[Shard]:
        """Only the households that the cap touches: as it leaves them, less as they were."""
        households, first = np.unique(self.lending.owner[cut.touched], return_index=True)
        whole, choice = self.test.portfolio.whole, np.zeros(len(households), dtype=np.int64)
        after = respond(whole.take(households), self.lending, [cut], choice, self.design.response)
        return self._in_place_of(whole.take(households), after, cut.applied[cut.touched][first])

    def _in_place_of(self, before: Shard, after: Shard, share: Floats) -> list[Shard]:
        shards = self.test.portfolio.shards
        return shards(before.standing_for(-share)) + shards(after.standing_for(share))

    def relieved(
        self, design: ReliefDesign, households: Flags, conditions: Conditions
    ) -> tuple[Conditions, list[Shard]]:
        """Like ``capped``, with the conditions that hold the relief's terms."""
        rows, whole = np.flatnonzero(households), self.test.portfolio.whole
        relieved = whole.take(rows)
        relieved.book.families["is_relieved"] = True
        return (
            replace(conditions, setup=conditions.setup._replace(relief=relief.terms_of(design))),
            self._in_place_of(whole.take(rows), relieved, np.ones(len(rows))),
        )

    def _relief_run(
        self, design: ReliefDesign, households: Flags, conditions: Conditions, base: Run
    ) -> Run:
        stage = f"Simulating {base.scenario} with relief"
        conditions, shards = self.relieved(design, households, conditions)
        change = self.test.simulate(stage, conditions, shards)
        if not change.by_month["relief_cost"].any():
            self.test.notes.warn(
                f"{design.policy} gives nobody anything under {base.scenario}. Check its terms, "
                "and that from_month is within the horizon."
            )
        return replace(
            base,
            outcome=base.outcome.with_policy(change),
            policy=design.policy,
            round=1,
            without_policy=base,
            versions=shards,
            waives_interest=design.kind == "rate_ceiling",
        )
