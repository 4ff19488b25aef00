"""The random numbers behind a synthetic population, and ways to turn them into amounts."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ibsim.arrays import Floats
from ibsim.population.synthetic.targets import Targets

# Sobol' points are most even in their first dimensions, so those that the targets rest on lead.
_SCORES = (
    *("income", "house", "ltv", "assets", "has_consumer_debt", "consumer_debt", "term"),
    *("deposit_share", "age", "saving", "rate", "amortisation", "size", "rate_type", "reset"),
    *("loan_age", "purchase_price", "works", "partner_works", "loses_job", "partner_loses_job"),
    *("pay_share", "degree", "partner_degree", "male", "native", "rent", "spell"),
)
_DECILES = np.arange(1, 10) / 10


def draw_scores(households: int, targets: Targets, rng: np.random.Generator) -> pd.DataFrame:
    """Independent normal scores, with ``owner`` and ``mortgagor`` in exactly their shares.

    Each kind of tenure gets its own Sobol' points. Medians among a few thousand borrowers then
    vary much less from seed to seed than random draws would make them.
    """
    from scipy.stats import qmc  # slow to import, and only needed here

    mortgagors = max(1, round(households * targets.figures["mortgagor_share"]))
    owners = max(mortgagors, round(households * targets.figures["owner_share"]))
    points = [
        qmc.Sobol(len(_SCORES), rng=rng).random_base2(size.bit_length())[:size]
        for size in (mortgagors, owners - mortgagors, households - owners)
    ]
    scores = pd.DataFrame(ndtri(np.concatenate(points) + 2.0**-31), columns=_SCORES)
    scores = scores.assign(mortgagor=scores.index < mortgagors, owner=scores.index < owners)
    return scores.iloc[rng.permutation(households)].reset_index(drop=True)


def chance(score: pd.Series) -> pd.Series:
    """A normal score as a uniform number."""
    return ndtr(score)


def blend(score: pd.Series, noise: pd.Series, correlation: float) -> pd.Series:
    return correlation * score + np.sqrt(1 - correlation**2) * noise


def linked(correlation: float, link: float) -> float:
    """A guessed correlation, moved by a fitted link."""
    return float(np.tanh(np.arctanh(correlation) + link))


def ranks(score: pd.Series) -> pd.Series:
    return (score.rank(method="first") - 0.5) / len(score)


def from_deciles(rank: pd.Series, published: list[float], least: float) -> Floats:
    """Amounts at these ranks, given nine deciles and the mean.

    Between deciles they are log-normal piece by piece. The top tenth is a Pareto tail, as heavy as
    the mean implies, within an index of 1.4 to 5. ``least`` is the 1st percentile at the lowest.
    """
    *deciles, mean = published
    knots = np.log(np.maximum.accumulate(np.maximum([deciles[0] / 2.5, *deciles], least)))

    def body(at: Floats) -> Floats:
        return np.exp(np.interp(ndtri(at), ndtri([0.01, *_DECILES]), knots))

    mean_of_top = (mean - 0.9 * body(np.arange(0.0005, 0.9, 0.001)).mean()) / 0.1
    tail = np.clip(1 - deciles[-1] / max(mean_of_top, 1e-9), 1 / 5, 1 / 1.4)
    at = rank.to_numpy()
    return np.where(at <= 0.9, body(at), deciles[-1] * ((1 - at) / 0.1) ** -tail)
