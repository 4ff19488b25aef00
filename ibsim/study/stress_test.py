"""A stress test, stage by stage."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ibsim.engine.executor import Engine
from ibsim.errors import Notes
from ibsim.macro.forecast import bootstrap
from ibsim.macro.paths import MacroModel, MacroPaths, draw_paths
from ibsim.risk.anchoring import Anchoring, annualised, lgd_discount, pd_shift
from ibsim.risk.capital import Bank
from ibsim.study.book_rates import BookRates
from ibsim.study.inputs import Inputs, load_inputs
from ibsim.study.record import run_record
from ibsim.study.result import Result
from ibsim.study.settings import Study
from ibsim.study.simulation import Simulation
from ibsim.study.tables import scenario_tables

Progress = Callable[[str, int, int], None]
"""Told the stage, the steps done and the steps in all."""

_COLLAPSE = 0.5


class Stages:
    """Times each stage, and reports its progress."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress or (lambda *_: None)
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, name: str, steps: int = 0) -> Iterator[Callable[[], None]]:
        started, done = time.perf_counter(), iter(range(1, steps + 1))
        self._progress(name, 0, steps)
        yield lambda: self._progress(name, next(done), steps)
        self.seconds[name] = round(self.seconds.get(name, 0) + time.perf_counter() - started, 3)


def stress_test(study: Study, progress: Progress | None = None) -> Result:
    # One level of parallelism, and sums that do not depend on how many cores there are.
    with threadpool_limits(1):
        return _stress_test(study, Stages(progress), Notes())


def _stress_test(study: Study, stage: Stages, notes: Notes) -> Result:
    with stage("Reading inputs"):
        inputs = load_inputs(study, notes)
        simulation = Simulation(study, inputs, notes)
    with stage("Drawing macro paths"):
        baseline_paths, *paths = _macro_paths(study, inputs, notes)
    with stage("Loading the engine (a first run compiles it)"):
        engine = Engine(inputs.rules, inputs.parameters)

    def simulate(
        name: str, macro: MacroPaths, months: int, anchoring: Anchoring | None
    ) -> BookRates:
        with stage(name, len(simulation.shards)) as advance:
            discount = anchoring.discount if anchoring else None
            outcome = simulation.run(engine, macro, months, discount, advance)
        return BookRates(simulation, outcome, anchoring or Anchoring())

    anchoring = Anchoring()
    anchors = [inputs.parameters[f"anchor.{name}"] for name in ("pd", "lgd")]
    if study.anchor and not all(map(math.isnan, anchors)):
        anchoring = _anchoring(
            simulate("Anchoring", baseline_paths, 12, None), *anchors, notes=notes
        )
    for name, moved in ("PD", anchoring.pd_shift), ("LGD", anchoring.discount):
        if not moved:
            notes.assume(f"{name} is not anchored: its level is the model's own.")

    # The baseline sets the banks' profit and starting risk weights, even if it is not reported.
    baseline = simulate("Simulating baseline", baseline_paths, study.months, anchoring)
    _warn_of_collapse(baseline, notes)
    bank = Bank(inputs.parameters, baseline.credit(), notes)
    parts = []
    for scenario, macro in zip(inputs.scenarios, paths, strict=True):
        rates = baseline
        if scenario is not inputs.baseline:
            rates = simulate(f"Simulating {scenario.name}", macro, study.months, anchoring)
        with stage("Making tables"):
            parts.append(scenario_tables(scenario.name, rates, macro, bank))

    record = run_record(
        study,
        inputs,
        notes,
        scenarios={s.name: {"start": s.calendar.label(s.calendar.first)} for s in inputs.scenarios},
        anchoring=vars(anchoring),
        starting_cet1_ratio=bank.start_ratio,
        compiled=engine.compiled_now,
        timings=stage.seconds,
    )
    tables = {name: pd.concat([p[name] for p in parts], ignore_index=True) for name in parts[0]}
    return Result(**tables, record=record)


def _macro_paths(study: Study, inputs: Inputs, notes: Notes) -> list[MacroPaths]:
    """The baseline's, then each scenario's, up to the last default's resolution."""
    draws = bootstrap(inputs.svar, study.paths, study.seed)
    notes.assume(
        f"Macro model: {inputs.svar.description}. {draws.rejected_share:.0%} of its bootstrap "
        "draws were explosive, and were rejected."
    )
    model = MacroModel(draws, inputs.start, inputs.parameters)
    months = max(study.months, 12) + int(inputs.parameters["recovery.months"])
    return [draw_paths(model, s, months, notes) for s in (inputs.baseline, *inputs.scenarios)]


def _anchoring(first_year: BookRates, pd: float, lgd: float, *, notes: Notes) -> Anchoring:
    base = first_year.lgd_base.sum()
    by_price = first_year.outcome.loss_by_price / (base or np.nan)
    return Anchoring(pd_shift(first_year.pd_raw[0], pd, notes), lgd_discount(by_price, lgd, notes))


def _warn_of_collapse(baseline: BookRates, notes: Notes) -> None:
    first, *later = annualised(baseline.pd_raw, baseline.years)[:3]
    if later and min(later) < _COLLAPSE * first:
        notes.warn(
            f"The baseline's raw PD collapses after year 1, from {first:.2%} to {min(later):.2%}. "
            "Households that start with a deficit default at once, in any scenario."
        )
