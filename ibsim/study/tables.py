"""The tables of a run, one scenario at a time. docs/run-folder.md describes their columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ibsim.arrays import Floats, Integers
from ibsim.population.sample import Sample
from ibsim.population.schema import TABLES
from ibsim.risk.capital import Bank
from ibsim.risk.sampling import ratio
from ibsim.study.book_rates import BookRates
from ibsim.study.run import Run
from ibsim.study.simulation import Simulation

PERCENTILES = (5, 25, 50, 75, 95)
_KEYS = ("scenario", "policy", "round")
_COHORTS = {
    "households": ("region",),
    "loans": ("lender", "buyer_type", "rate_type", "age_months", "recourse"),
}


def run_tables(run: Run, simulation: Simulation, bank: Bank) -> dict[str, pd.DataFrame]:
    capital = bank.project(run.credit)
    credit = run.rates.by_path(run.credit, run.macro)
    lgd = np.nan_to_num(credit.lgd)
    by_path = {
        "pd": credit.pd,
        "lgd": lgd,
        "loss_rate": credit.pd * lgd,
        "cet1_ratio": bank.project(credit)["cet1_ratio"],
    }
    workers = simulation.portfolio.labour.weight.sum() * run.measure.months
    unemployed = run.measure.yearly(run.outcome.by_month["unemployed"]).mean(axis=0)
    summary = run.rates.summary() | {
        "unemployment_rate": ratio(unemployed, workers),
        "lending_cut": run.lending_cut,
        "cet1_ratio": capital["cet1_ratio"],
        "months": run.measure.months,
    }
    tables = {
        "summary": by_year(summary),
        "capital": by_year(capital),
        "bands": _bands(by_path, "year", first=1),
        "timeline": _timeline(run),
        "paths": _paths(run.rates, by_path),
        "households": _households(run, simulation),
        "loans": _loans(run, simulation),
    }
    return {name: keyed(table, run.keys) for name, table in tables.items()}


def by_year(columns: Mapping[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    table.insert(0, "year", table.index + 1)
    return table


def keyed(table: pd.DataFrame, keys: Mapping[str, Any]) -> pd.DataFrame:
    return table.assign(**keys)[[*keys, *table]]


def _bands(series: dict[str, Floats], period: str, first: int) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {"variable": name, period: first + np.arange(values.shape[1]), "mean": values.mean(0)}
            | {f"p{p}": np.percentile(values, p, axis=0) for p in PERCENTILES}
        )
        for name, values in series.items()
    )


def _timeline(run: Run) -> pd.DataFrame:
    tallies, months = run.outcome.by_month, run.measure.horizon
    economy = {name: values[:, : months + 1] for name, values in run.macro.by_name().items()}
    total = {name: values.sum(axis=0) for name, values in tallies.items()}
    opening = np.repeat(run.rates.sums["opening"].sum(axis=0), run.measure.months)
    # Means alone: from path to path, these are mostly the luck of the sample.
    book = {
        "performing_balance": tallies["performing"].mean(axis=0),
        "arrears_share": ratio(total["in_arrears"], total["performing"]),
        "default_rate_raw": ratio(total["defaulted"], opening),
    }
    means = (
        pd.DataFrame({"variable": name, "month": np.arange(1, months + 1), "mean": values})
        for name, values in book.items()
    )
    return pd.concat([_bands(economy, "month", first=0), *means])


def _paths(rates: BookRates, by_path: dict[str, Floats]) -> pd.DataFrame:
    sums = rates.sums
    path, year = np.indices(sums["opening"].shape) + 1
    simulated = {
        "exposure": sums["opening"],
        "pd_simulated": np.minimum(ratio(sums["defaulted"], sums["opening"]) * rates.pd_factor, 1),
        "lgd_simulated": ratio(sums["loss"], sums[rates.lgd_base]),
    }
    columns = {"path": path, "year": year} | by_path | simulated
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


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
