"""How much the figures owe to which households the survey happened to sample."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibsim.arrays import Floats, Integers
from ibsim.errors import Notes
from ibsim.population.replicates import replicate_variance, rubin
from ibsim.population.sample import Sample
from ibsim.risk.sampling import jackknife, jackknife_error, ratio
from ibsim.study.outcome import Sums
from ibsim.study.run import Run

_RESAMPLES = 400
_RESAMPLE_STREAM = 4
_HOUSEHOLDS_AT_ONCE = 10_000
_SUMS = ("opening", "defaulted", "loss_raw", "loss")


def survey_error(run: Run, sample: Sample, seed: int, notes: Notes) -> pd.DataFrame:
    """Each figure by implicate and replicate, combined by Rubin's rules."""
    runs = [run, *([run.without_policy] if run.without_policy else [])]
    weighted = _weighted_sums(runs, sample, seed)
    by_sample = _figures(runs, [dict(zip(_SUMS, sums, strict=True)) for sums in weighted])
    by_batch = _figures(runs, [{n: jackknife(r.rates.sums[n]) for n in _SUMS} for r in runs])
    replicated = sample.replicate_weights is not None
    method = sample.about.replicate_method if replicated else "bootstrap"
    notes.assume(
        f"Sampling error comes from the survey's {method} replicate weights."
        if replicated
        else "Sampling error comes from a bootstrap over households, which knows no strata or "
        "clusters. It does not apply to a book that holds every loan."
    )
    rows = []
    for name, values in by_sample.items():
        whole, replicates = values[0], values[1:]
        estimate, within, between = rubin(whole, replicate_variance(replicates, whole, method))
        columns = {
            "year": np.arange(1, len(estimate) + 1),
            "figure": name,
            "estimate": estimate,
            "sampling_se": np.sqrt(within),
            "imputation_se": np.sqrt(between),
            "survey_se": np.sqrt(within + between),
            "monte_carlo_se": jackknife_error(by_batch[name][:, 0]),
        }
        rows.append(pd.DataFrame(columns))
    return pd.concat(rows).sort_values("year", kind="stable")


def _figures(runs: list[Run], sums: list[Sums]) -> Sums:
    """Anchoring is taken as given. A policy's changes are paired with the run that has none."""
    found = []
    for run, own in zip(runs, sums, strict=True):
        pd_raw, base = ratio(own["defaulted"], own["opening"]), own[run.rates.lgd_base]
        pd_ = run.measure.anchoring.pd(np.minimum(pd_raw, 1), run.measure.years)
        lgd = ratio(own["loss"], base)
        raw = {"pd_raw": pd_raw, "lgd_raw": ratio(own["loss_raw"], base)}
        found.append({"pd": pd_, "lgd": lgd, "loss_rate": pd_ * lgd} | raw)
    changes = ("pd", "lgd", "loss_rate") if len(runs) > 1 else ()
    return found[0] | {f"{name}_change": found[0][name] - found[1][name] for name in changes}


def _weighted_sums(runs: list[Run], sample: Sample, seed: int) -> Floats:
    """By run, sum, set of weights, implicate and year. The first set is the survey's own."""
    households, owner = sample.households, sample.owners["loans"]
    household = pd.factorize(households["household_id"])[0]
    implicate = pd.factorize(households.get("implicate", np.zeros(len(households))))[0]
    weight, loans = sample.weights(), np.flatnonzero(sample.is_mortgage())
    borrowers, place = np.unique(household[owner[loans]], return_inverse=True)
    by_loan = np.stack([[run.outcome.by_loan[name][loans] for name in _SUMS] for run in runs])
    by_loan = np.moveaxis(by_loan, 2, 0) * weight[owner[loans], None, None, None]
    by_borrower = np.zeros((len(borrowers), implicate.max() + 1, *by_loan.shape[1:]))
    np.add.at(by_borrower, (place, implicate[owner[loans]]), by_loan)
    own = np.bincount(household, weight).astype(np.float64)
    batches = _weight_factors(sample, borrowers, own, seed)
    sums = np.sum([np.tensordot(by, by_borrower[some], (0, 0)) for some, by in batches], axis=0)
    return np.moveaxis(sums, (0, 1), (2, 3))


def _weight_factors(
    sample: Sample, borrowers: Integers, own_weight: Floats, seed: int
) -> Iterator[tuple[slice, Floats]]:
    """What each replicate multiplies a borrower's weight by, after a first column of ones."""
    rng, given = np.random.default_rng([seed, _RESAMPLE_STREAM]), sample.replicate_weights
    for first in range(0, len(borrowers), _HOUSEHOLDS_AT_ONCE):
        some = slice(first, first + _HOUSEHOLDS_AT_ONCE)
        rows = borrowers[some]
        if given is None:  # Rubin's Bayesian bootstrap, which never leaves a book empty
            factors = rng.standard_exponential((len(rows), _RESAMPLES))
        else:
            factors = ratio(given.iloc[rows, 1:].to_numpy(np.float64), own_weight[rows, None])
        yield some, np.insert(factors, 0, 1, axis=1)
