"""A stress test, stage by stage."""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ibsim.arrays import Floats
from ibsim.engine.executor import Engine
from ibsim.engine.shards import Shard
from ibsim.errors import Notes
from ibsim.macro.forecast import bootstrap
from ibsim.macro.paths import MacroModel, MacroPaths, draw_paths
from ibsim.macro.scenario import Scenario
from ibsim.risk.anchoring import Anchoring, annualised, lgd_discount, pd_shift
from ibsim.study.banks.system import BankingSystem
from ibsim.study.book_rates import BookRates, Measure
from ibsim.study.inputs import load_inputs
from ibsim.study.outcome import Outcome
from ibsim.study.record import run_record
from ibsim.study.result import Result
from ibsim.study.run import Run
from ibsim.study.settings import Study
from ibsim.study.simulation import Conditions, Simulation
from ibsim.study.stages import Progress, Stages
from ibsim.study.tables import run_tables

Tables = dict[str, pd.DataFrame]

_COLLAPSE = 0.5


def one_blas_thread() -> AbstractContextManager[object]:
    """One level of parallelism, and sums that do not depend on how many cores there are."""
    return threadpool_limits(1)


def stress_test(study: Study, progress: Progress | None = None) -> Result:
    with one_blas_thread():
        test = StressTest(study, progress)
        return test.result([test.tables(run) for _, _, run in test.runs()])


class StressTest:
    """Making one reads and checks the inputs. ``runs`` does the work."""

    measure: Measure
    engine: Engine
    shards: list[Shard]

    def __init__(self, study: Study, progress: Progress | None) -> None:
        self.study, self.stage, self.notes = study, Stages(progress), Notes()
        with self.stage("Reading inputs"):
            self.inputs = load_inputs(study, self.notes)
            self.simulation = Simulation(study, self.inputs, self.notes)
            portfolio = self.simulation.portfolio
            self.banks = BankingSystem(study, self.inputs, portfolio, self.notes)
        self.portfolio = replace(portfolio, whole=self.banks.lenders.marked(portfolio.whole))
        draws = bootstrap(self.inputs.svar, study.paths, study.seed)
        self.model = MacroModel(draws, self.inputs.start, self.inputs.parameters)
        self.notes.assume(
            f"Macro model: {self.inputs.svar.description}. {draws.rejected_share:.0%} of its "
            "bootstrap draws were explosive, and were rejected."
        )

    def runs(self) -> Iterator[tuple[Scenario, Conditions, Run]]:
        """Each scenario with no policy. The baseline sets the anchoring and the banks' start."""
        inputs, given = self.inputs, self.inputs.parameters
        with self.stage("Loading the engine (a first run compiles it)"):
            self.engine = Engine(inputs.rules, given)
        self.shards = self.portfolio.shards(self.portfolio.whole)
        macro = self.draw(inputs.baseline)
        self.measure = Measure(
            self.study.months,
            self.simulation.follows_defaults,
            given["recovery.cure_rate"],
            Anchoring(),
        )
        self.measure = replace(self.measure, anchoring=self._anchoring(macro))
        baseline = self._run(inputs.baseline, macro)
        self.simulation.note_baseline(baseline[-1].outcome)
        _warn_of_collapse(baseline[-1].rates, self.notes)
        self.banks.start_from(baseline[-1])
        for scenario in inputs.scenarios:
            yield (
                baseline
                if scenario is inputs.baseline
                else self._run(scenario, self.draw(scenario))
            )

    def conditions(self, macro: MacroPaths) -> Conditions:
        return self.simulation.conditions(macro, self.study.months, self.measure.anchoring.discount)

    def simulate(self, stage: str, conditions: Conditions, shards: Sequence[Shard]) -> Outcome:
        with self.stage(stage, len(shards)) as advance:
            return self.simulation.run(self.engine, conditions, shards, advance)

    def cet1_ratio(self, run: Run) -> Floats:
        """The banking system's at each year's end; NaN where there are no bank figures."""
        return self.banks.cet1_ratio(self.banks.books(run))

    def tables(self, run: Run) -> Tables:
        with self.stage("Making tables"):
            return run_tables(run, self.simulation, self.banks)

    def result(self, parts: Sequence[Tables], **findings: Any) -> Result:
        inputs, regime = self.inputs, self.banks.regime
        record = run_record(
            self.study,
            inputs,
            self.notes,
            scenarios={
                s.name: {"start": s.calendar.label(s.calendar.first)} for s in inputs.scenarios
            },
            anchoring=vars(self.measure.anchoring),
            capital={"rules": regime.rules, "provisions": regime.provisions},
            starting_cet1_ratio=self.banks.starting_ratio,
            **findings,
            compiled=self.engine.compiled_now,
            timings=self.stage.seconds,
        )
        tables = {
            name: pd.concat([part[name] for part in parts if name in part], ignore_index=True)
            for name in {name for part in parts for name in part}
        }
        return Result(**tables, record=record)

    def draw(self, scenario: Scenario) -> MacroPaths:
        """Up to the last default's resolution, and long enough for the anchoring pass."""
        months = max(self.study.months, 12) + int(self.inputs.parameters["recovery.months"])
        with self.stage("Drawing macro paths"):
            return draw_paths(self.model, scenario, months, self.notes)

    def _run(self, scenario: Scenario, macro: MacroPaths) -> tuple[Scenario, Conditions, Run]:
        conditions = self.conditions(macro)
        outcome = self.simulate(f"Simulating {scenario.name}", conditions, self.shards)
        return scenario, conditions, Run(scenario.name, macro, outcome, self.measure)

    def _anchoring(self, baseline: MacroPaths) -> Anchoring:
        anchoring, notes = Anchoring(), self.notes
        pd_anchor, lgd_anchor = (self.inputs.parameters[f"anchor.{name}"] for name in ("pd", "lgd"))
        if self.study.anchor and not (math.isnan(pd_anchor) and math.isnan(lgd_anchor)):
            conditions = self.simulation.conditions(baseline, 12, None)
            outcome = self.simulate("Anchoring", conditions, self.shards)
            first_year = Run("", baseline, outcome, replace(self.measure, horizon=12)).rates
            lgd = outcome.by_price["loss"] / (first_year.sums[first_year.lgd_base].sum() or np.nan)
            anchoring = Anchoring(
                pd_shift(first_year.pd_raw[0], pd_anchor, notes),
                lgd_discount(lgd, lgd_anchor, notes),
            )
        for name, moved in ("PD", anchoring.pd_shift), ("LGD", anchoring.discount):
            if not moved:
                notes.assume(f"{name} is not anchored: its level is the model's own.")
        return anchoring


def _warn_of_collapse(baseline: BookRates, notes: Notes) -> None:
    first, *later = annualised(baseline.pd_raw, baseline.measure.years)[:3]
    if later and min(later) < _COLLAPSE * first:
        notes.warn(
            f"The baseline's raw PD collapses after year 1, from {first:.2%} to {min(later):.2%}. "
            "Households that start with a deficit default at once, in any scenario."
        )
