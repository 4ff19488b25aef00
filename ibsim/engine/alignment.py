"""Make the population's unemployment follow the macro rate, in expectation.

This replaces the redrawing of equation (3) in Giannoulakis et al. It is solved before the
households are simulated, so that they are independent of each other given the macro paths.
"""

import numpy as np

from ibsim.arrays import Floats
from ibsim.population.labour import LabourForce

_BINS = 32
_TOLERANCE = 1e-10
_MOST_STEPS = 200
_MOST_HIRED = 0.9


def align(labour: LabourForce, rates: Floats, mean_spell: float) -> tuple[Floats, Floats]:
    """The chance of finding work and the shift in the odds of losing it, by path and month.

    Month 0 redraws the survey's statuses to match the starting rate. In any month, finding speeds
    up if unemployment must fall faster than it would with no job lost at all.
    """
    finding, shift = np.full(rates.shape, 1 / mean_spell), np.zeros(rates.shape)
    finding[:, 0] = 0
    if not labour.weight.sum() > 0:
        return finding, shift
    odds, size, unemployed = _binned(labour)
    unemployed = np.tile(unemployed, (len(rates), 1))
    for month, target in enumerate(rates.T):
        stock = unemployed.sum(axis=1)
        fall = np.divide(stock - target, stock, out=np.zeros_like(stock), where=stock > 0)
        # At very high rates, the newly hired alone would leave too few unemployed.
        room = _MOST_HIRED * (1 - target) / np.maximum(stock, _TOLERANCE)
        finding[:, month] = np.maximum(np.minimum(finding[:, month], room), fall)
        inflow = np.maximum(target - stock * (1 - finding[:, month]), 0)
        employed = size - unemployed
        shift[:, month] = _shift(employed, odds, inflow)
        shifted = odds * shift[:, [month]]
        unemployed = unemployed * (1 - finding[:, [month]]) + employed * shifted / (1 + shifted)
    return finding, shift


def _binned(labour: LabourForce) -> tuple[Floats, Floats, Floats]:
    """Each bin's mean odds of losing work, and its share of workers: all, and unemployed."""
    score, weight = np.log(labour.job_loss_odds), labour.weight / labour.weight.sum()
    bins = np.digitize(score, np.linspace(score.min(), score.max(), _BINS + 1)[1:-1])
    size, odds, unemployed = (
        np.bincount(bins, weight * value).astype(np.float64)
        for value in (1, labour.job_loss_odds, labour.months_unemployed > 0)
    )
    used = size > 0
    return odds[used] / size[used], size[used], unemployed[used]


def _shift(employed: Floats, odds: Floats, inflow: Floats) -> Floats:
    """Newton's method from 0. Job losses are concave in the shift, so it never overshoots."""
    shift = np.zeros(len(inflow))
    for _ in range(_MOST_STEPS):
        stays = 1 / (1 + odds * shift[:, None])
        at_risk = employed * odds * stays
        gap = inflow - shift * at_risk.sum(axis=1)
        # Each path stops by itself, so that its result does not depend on the others.
        if not (moving := gap > _TOLERANCE).any():
            break
        shift += np.divide(gap, (at_risk * stays).sum(axis=1), out=np.zeros_like(gap), where=moving)
    return shift
