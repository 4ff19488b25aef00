"""Which new loans a cap binds, and by how much it cuts them."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibsim.arrays import Flags, Floats
from ibsim.errors import Notes, refusal
from ibsim.policy.design import OTHER_BUYERS, RATIOS, ByBuyer, CapDesign
from ibsim.policy.lending import HIGHEST_RATIO, NewLending, Schedule

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Cut:
    """What a policy does to each new loan."""

    kept: Floats
    """The share of the loan that is left where the cap is applied."""
    applied: Floats
    """The share of such households that get no exemption. It is the same for all their loans."""
    schedule: Schedule

    @property
    def touched(self) -> Flags:
        return ((self.kept < 1) | self.schedule.shortened) & (self.applied > 0)

    def lending_cut(self, lending: NewLending, among: Flags | bool = True) -> float:
        lent = lending.weight * lending.original * among
        return float(lent @ (self.applied * (1 - self.kept)) / (lent.sum() or math.inf))


def cut_by(design: CapDesign, lending: NewLending) -> Cut:
    schedule = lending.schedule(design.maturity)
    kept = np.ones(len(lending.rows))
    for ratio in RATIOS:
        if (cap := getattr(design, ratio)) is not None:
            limit = _for_each_loan(cap, lending, math.inf)
            kept = np.minimum(kept, _kept(ratio, limit, design.response, lending, schedule))
    return Cut(kept, _not_exempt(kept, design.allowance, lending), schedule)


def _for_each_loan(value: ByBuyer, lending: NewLending, otherwise: float) -> Floats:
    if not isinstance(value, dict):
        return np.full(len(lending.rows), value)
    return lending.buyer_type.map(value).fillna(value.get(OTHER_BUYERS, otherwise)).to_numpy(float)


def _kept(
    ratio: str, cap: Floats, response: str, lending: NewLending, schedule: Schedule
) -> Floats:
    if ratio != "ltv":  # a household's ratio must meet the strictest cap of its loans
        cap = pd.Series(cap).groupby(lending.owner).transform("min").to_numpy()
    burden = lending.burden(ratio, schedule)
    binds = np.minimum(burden.ratio, HIGHEST_RATIO[ratio]) > cap + _ROUNDING
    with np.errstate(divide="ignore", invalid="ignore"):
        room = cap * burden.base - burden.other
        if response == "cheaper_house" and ratio == "ltv":  # the down payment stays as it is
            afforded = np.where(cap < 1, cap * (burden.base - burden.new) / (1 - cap), 0)
            room = np.where(lending.is_top_up, room, afforded)
        fits = np.where((room > 0) & (response != "no_loan"), room / burden.new, 0)
    return np.where(binds, fits, 1)


def _not_exempt(kept: Floats, allowance: ByBuyer, lending: NewLending) -> Floats:
    """Lenders use their allowance in full, and give every bound household the same chance of it.

    The allowance is a share of what is lent once the cap is in force, as regulators measure it.
    """
    lent = lending.weight * lending.original
    largest = pd.Series(lending.original).groupby(lending.owner).transform("idxmax")
    share = _for_each_loan(allowance, lending, 0)[largest]
    pool = lending.buyer_type[largest].to_numpy() if isinstance(allowance, dict) else share

    def pooled(values: Floats) -> Floats:
        return pd.Series(values).groupby(pool).transform("sum").to_numpy()

    total, above, excess = pooled(lent), pooled(lent * (kept < 1)), pooled(lent * (1 - kept))
    # exempt x above = share x (total - (1 - exempt) x excess)
    over = above - share * total
    applied = np.divide(over, above - share * excess, out=np.zeros_like(over), where=over > 0)
    return np.where(lending.of_household(kept < 1) > 0, applied, 1)


def note_what_caps_cannot_see(design: CapDesign, lending: NewLending, notes: Notes) -> None:
    """Missing values, ratios past their limits, and buyer types that do not match."""
    schedule = lending.schedule(None)
    for ratio in (name for name in RATIOS if name in design.named):
        values, name = lending.burden(ratio, schedule).ratio, ratio.upper()
        source = "original_value" if ratio == "ltv" else "original_income"
        if np.isnan(values).all():
            raise refusal("population", f"no new loan has an {source}", f"Add it, to cap {name}")
        if unknown := np.isnan(values).sum():
            notes.warn(
                f"New loans with no {source}, which the {name} cap leaves alone: {unknown:,}."
            )
        limit = HIGHEST_RATIO[ratio]
        above = np.sum(values > limit)
        notes.assume(f"New loans whose {name} is above {limit:g}, and counts as that: {above:,}.")
    if "ltv" in design.named and (split := np.sum(lending.is_top_up | lending.shares_home)):
        notes.warn(
            f"New loans that share a home with another, and whose LTV is taken alone: {split:,}."
        )
    present = set(lending.buyer_type)
    for setting in (*RATIOS, "allowance"):
        if isinstance(given := getattr(design, setting), dict):
            if unused := sorted(given.keys() - present - {OTHER_BUYERS}):
                notes.warn(f"{setting}: no new loan has the buyer_type {', '.join(unused)}.")
            left_out = ~lending.buyer_type.isin(given) & (OTHER_BUYERS not in given)
            if left_out.any():
                notes.warn(f"New loans whose buyer_type has no {setting}: {left_out.sum():,}.")
