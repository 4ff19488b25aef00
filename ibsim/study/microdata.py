"""The tables of a run that have a row per household or loan."""

from typing import Any

import numpy as np
import pandas as pd

from ibsim.arrays import Floats, Integers
from ibsim.population.sample import Sample
from ibsim.population.schema import TABLES
from ibsim.study.run import Run
from ibsim.study.simulation import Simulation

_KEYS = ("scenario", "policy", "round")
_COHORTS = {
    "households": ("region",),
    "loans": ("lender", "buyer_type", "rate_type", "age_months", "recourse"),
}


def microdata(run: Run, simulation: Simulation) -> dict[str, pd.DataFrame]:
    return {"households": _households(run, simulation), "loans": _loans(run, simulation)}


def _households(run: Run, simulation: Simulation) -> pd.DataFrame:
    rates, outcome = run.rates, run.outcome
    sample, paths = simulation.inputs.sample, simulation.study.paths
    balance, mortgage = sample.values("loans", "balance"), sample.is_mortgage()
    already = simulation.portfolio.in_default_at_start

    def of_mortgages(name: str) -> Floats:
        return sample.per_household("loans", outcome.by_loan[name].sum(axis=1) * mortgage)

    def probability(counts: Floats) -> Floats:
        return np.where(already, 1, np.clip(counts.sum(axis=1) / paths, 0, 1))

    base = of_mortgages(rates.lgd_base)
    base = np.where(base > 0, base, np.nan)
    defaults = outcome.by_household["first_defaults"]
    columns = {
        "cumulative_pd_raw": probability(defaults),
        "cumulative_pd": probability(defaults * rates.pd_factor),
        "arrears_probability": probability(outcome.by_household["ran_out_of_cash"]),
        "lgd_raw": of_mortgages("loss_raw") / base,
        "lgd": of_mortgages("loss") / base,
        "exposure": sample.per_household(
            "loans", outcome.by_loan["opening"][:, 0] * mortgage / paths
        ),
        "weight": sample.weights(),
    }
    rows = np.flatnonzero(sample.per_household("loans", balance) > 0)
    figures = {name: values[rows] for name, values in columns.items()}
    return _with_cohorts(sample, "households", rows, sample.keys, figures)


def _loans(run: Run, simulation: Simulation) -> pd.DataFrame:
    sample, rates, years = simulation.inputs.sample, run.rates, len(run.measure.years)
    rows = np.flatnonzero(sample.is_mortgage() & (sample.values("loans", "balance") > 0))
    mean = {name: sums[rows] / simulation.study.paths for name, sums in run.outcome.by_loan.items()}
    if not simulation.follows_defaults:  # equation (21) gives every default the book's LGD
        mean["loss_raw"] = mean["defaulted"] * rates.lgd_raw
        mean["loss"] = mean["defaulted"] * rates.lgd
    columns: dict[str, Any] = {
        "year": np.tile(np.arange(1, years + 1), len(rows)),
        "exposure": mean["opening"],
        "defaulted_exposure_raw": mean["defaulted"],
        "defaulted_exposure": mean["defaulted"] * rates.pd_factor,
        "loss_raw": mean["loss_raw"],
        "loss": mean["loss"] * rates.pd_factor,
        "prepaid_exposure": mean["prepaid"],
        "weight": np.repeat(sample.weights("loans")[rows], years),
    }
    figures = {name: values.ravel() for name, values in columns.items()}
    return _with_cohorts(
        sample, "loans", np.repeat(rows, years), [*sample.keys, "loan_id"], figures
    )


def _with_cohorts(
    sample: Sample, table: str, rows: Integers, keys: list[str], figures: dict[str, Floats]
) -> pd.DataFrame:
    source = getattr(sample, table).iloc[rows].reset_index(drop=True)
    schema = {column.name for column in TABLES[table]}
    cohorts = source[[name for name in source if name in _COHORTS[table] or name not in schema]]
    clashes = {name: f"{name}_input" for name in (*_KEYS, *figures)}
    while taken := {old: f"{new}_" for old, new in clashes.items() if new in cohorts}:
        clashes |= taken
    return pd.concat([source[keys], pd.DataFrame(figures), cohorts.rename(columns=clashes)], axis=1)
