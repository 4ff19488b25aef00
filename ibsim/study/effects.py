"""What a policy changes, each difference with its Monte Carlo error from paired paths."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ibsim.arrays import Floats
from ibsim.risk.capital import Bank
from ibsim.risk.sampling import jackknife, jackknife_error, ratio
from ibsim.study.book_rates import BookRates
from ibsim.study.outcome import Sums

WHOLE_HORIZON = "all"


def resampled(rates: BookRates) -> BookRates:
    """The same book on all paths, and then without each batch of them, on a new axis."""
    whole = rates.whole and resampled(rates.whole)
    return BookRates(
        {name: jackknife(sums) for name, sums in rates.sums.items()}, rates.measure, whole
    )


def risk_figures(rates: BookRates) -> Sums:
    """By year on the last axis, and then over the whole horizon."""
    loss_rate = rates.pd * rates.lgd
    loss = loss_rate * rates.mean("opening")
    lgd = ratio(rates.mean("loss").sum(axis=-1), rates.mean(rates.lgd_base).sum(axis=-1))
    return {
        "pd": _with_total(rates.pd, rates.pd.sum(axis=-1) / rates.measure.years.sum()),
        "lgd": _with_total(rates.lgd, lgd),
        "loss_rate": _with_total(loss_rate, loss_rate.sum(axis=-1)),
        "loss": _with_total(loss, loss.sum(axis=-1)),
    }


def capital_figures(rates: BookRates, without_policy: BookRates, bank: Bank) -> Sums:
    """The CET1 ratio, and three parts that add up to its change, as in the paper's Table 9."""
    after, before = (
        bank.project(rates.credit(without_policy)),
        bank.project(without_policy.credit()),
    )
    weights = before["risk_weighted_assets"]

    def saved(flow: str) -> Floats:
        return (before[flow] - after[flow]).cumsum(axis=-1) / weights

    figures = {
        "cet1_ratio": after["cet1_ratio"],
        "cet1_from_loan_losses": saved("provisions"),
        "cet1_from_risk_weights": after["cet1_ratio"] - after["cet1"] / weights,
        "cet1_from_interest": saved("interest_lost"),
    }
    return {name: _with_total(values, values[..., -1]) for name, values in figures.items()}


def _with_total(by_year: Floats, total: Floats) -> Floats:
    return np.concatenate([by_year, total[..., None]], axis=-1)


def comparison(figures: Sums, reference: Mapping[str, Floats]) -> pd.DataFrame:
    """Both are by resample and period."""
    rows = []
    for name, values in figures.items():
        change = values - reference[name]
        periods = [*map(str, range(1, values.shape[-1])), WHOLE_HORIZON]
        columns = {"value": values[0], "change": change[0], "change_se": jackknife_error(change)}
        rows.append(pd.DataFrame({"figure": name, "period": periods, **columns}))
    return pd.concat(rows)
