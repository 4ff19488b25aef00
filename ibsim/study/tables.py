"""The tables of a run, one scenario at a time. docs/run-folder.md describes their columns."""

from typing import Any

import numpy as np
import pandas as pd

from ibsim.arrays import Floats, Integers
from ibsim.macro.paths import MacroPaths
from ibsim.population.sample import Sample
from ibsim.population.schema import TABLES
from ibsim.risk.capital import Bank
from ibsim.risk.sampling import ratio
from ibsim.study.book_rates import BookRates

PERCENTILES = (5, 25, 50, 75, 95)
_KEYS = ("scenario", "policy", "round")
_COHORTS = {"households": ("region",), "loans": ("lender", "buyer_type", "rate_type", "age_months")}


def scenario_tables(
    name: str, rates: BookRates, macro: MacroPaths, bank: Bank
) -> dict[str, pd.DataFrame]:
    year = np.arange(1, len(rates.years) + 1)
    capital = bank.project(rates.credit())
    summary = rates.summary() | {"lending_cut": 0.0, "cet1_ratio": capital["cet1_ratio"]}
    credit = rates.credit_by_path(macro)
    lgd = np.nan_to_num(credit.lgd)
    by_path = {
        "pd": credit.pd,
        "lgd": lgd,
        "loss_rate": credit.pd * lgd,
        "cet1_ratio": bank.project(credit)["cet1_ratio"],
    }
    tables = {
        "summary": pd.DataFrame({"year": year, **summary, "months": rates.months}),
        "capital": pd.DataFrame({"year": year, **capital}),
        "bands": _bands(by_path, "year", first=1),
        "timeline": _timeline(rates, macro),
        "paths": _paths(rates, by_path),
        "households": _households(rates),
        "loans": _loans(rates),
    }
    for table in tables.values():
        for position, (key, value) in enumerate(zip(_KEYS, (name, "none", 0), strict=True)):
            table.insert(position, key, value)
    return tables


def _bands(series: dict[str, Floats], period: str, first: int) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {"variable": name, period: first + np.arange(values.shape[1]), "mean": values.mean(0)}
            | {f"p{p}": np.percentile(values, p, axis=0) for p in PERCENTILES}
        )
        for name, values in series.items()
    )


def _timeline(rates: BookRates, macro: MacroPaths) -> pd.DataFrame:
    tallies, months = rates.outcome.by_month, rates.months.sum()
    economy = {name: values[:, : months + 1] for name, values in macro.by_name().items()}
    total = {name: values.sum(axis=0) for name, values in tallies.items()}
    # Means alone: from path to path, these are mostly the luck of the sample.
    book = {
        "performing_balance": tallies["performing"].mean(axis=0),
        "arrears_share": ratio(total["in_arrears"], total["performing"]),
        "default_rate_raw": ratio(
            total["defaulted"], np.repeat(rates.opening.sum(0), rates.months)
        ),
    }
    means = (
        pd.DataFrame({"variable": name, "month": np.arange(1, months + 1), "mean": values})
        for name, values in book.items()
    )
    return pd.concat([_bands(economy, "month", first=0), *means])


def _paths(rates: BookRates, by_path: dict[str, Floats]) -> pd.DataFrame:
    path, year = np.indices(rates.opening.shape) + 1
    simulated = {
        "exposure": rates.opening,
        "pd_simulated": np.minimum(ratio(rates.defaulted, rates.opening) * rates.pd_factor, 1),
        "lgd_simulated": ratio(rates.outcome.by_year["loss"], rates.lgd_base),
    }
    columns = {"path": path, "year": year} | by_path | simulated
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def _households(rates: BookRates) -> pd.DataFrame:
    simulation, outcome = rates.simulation, rates.outcome
    sample, paths = simulation.inputs.sample, simulation.study.paths
    balance, mortgage = sample.values("loans", "balance"), sample.is_mortgage()
    already = simulation.portfolio.in_default_at_start

    def of_mortgages(name: str) -> Floats:
        return sample.per_household("loans", outcome.by_loan[name].sum(axis=1) * mortgage)

    def probability(counts: Floats) -> Floats:
        return np.where(already, 1, np.minimum(counts.sum(axis=1) / paths, 1))

    base = of_mortgages("defaulted" if simulation.follows_defaults else "opening")
    base = np.where(base > 0, base, np.nan)
    defaults = outcome.by_household["first_defaults"]
    columns = {
        "cumulative_pd_raw": probability(defaults),
        "cumulative_pd": probability(defaults * rates.pd_factor),
        "arrears_probability": probability(outcome.by_household["ran_out_of_cash"]),
        "lgd_raw": of_mortgages("loss_raw") / base,
        "lgd": of_mortgages("loss") / base,
        "exposure": sample.per_household("loans", balance * mortgage) * ~already,
        "weight": sample.weights(),
    }
    rows = np.flatnonzero(sample.per_household("loans", balance) > 0)
    figures = {name: values[rows] for name, values in columns.items()}
    return _with_cohorts(sample, "households", rows, sample.keys, figures)


def _loans(rates: BookRates) -> pd.DataFrame:
    simulation = rates.simulation
    sample, years = simulation.inputs.sample, len(rates.years)
    rows = np.flatnonzero(sample.is_mortgage() & (sample.values("loans", "balance") > 0))
    mean = {
        name: sums[rows] / simulation.study.paths for name, sums in rates.outcome.by_loan.items()
    }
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
    return pd.concat([source[keys], pd.DataFrame(figures), cohorts.rename(columns=clashes)], axis=1)
