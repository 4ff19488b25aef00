"""One step back in time: from next quarter's values to this quarter's, and the policy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibsim.arrays import Floats, Integers
from ibsim.models.sciacovelli import choices
from ibsim.models.sciacovelli.economy import Economy
from ibsim.models.sciacovelli.grids import Grids, bracket


class Values(NamedTuple):
    """On the grids, as a quarter opens."""

    level: Floats
    marginal: Floats
    """The slope in savings."""


@dataclass(frozen=True, eq=False)
class Purchases:
    """What buyers do: an entry for each house and LTV that some income and wealth may choose."""

    buyer: Integers
    """An index into income by wealth, flattened. In ascending order."""
    chance: Floats
    house: Integers
    ltv: Integers
    consumption: Floats
    saving: Floats


@dataclass(frozen=True, eq=False)
class Policy:
    """One quarter's behaviour. Arrays are by income, house, LTV and savings, on ``grids``."""

    economy: Economy
    grids: Grids
    moving: Floats
    """The chance of moving house."""
    stayer_consumption: Floats
    """Zero where the payment is out of reach, and so the household moves."""
    purchases: Purchases

    @property
    def stayer_saving(self) -> Floats:
        return np.maximum(stayer_cash(self.economy, self.grids) - self.stayer_consumption, 0)

    def buyer_mean(self, by_purchase: Floats) -> Floats:
        """The mean over what a buyer may choose, by income and wealth."""
        sums = np.bincount(self.purchases.buyer, self.purchases.chance * by_purchase)
        return np.reshape(sums, (len(self.grids.income), -1))

    def mean(self, if_stayed: Floats, by_purchase: Floats) -> Floats:
        """The mean over staying and moving, in each state."""
        by_wealth = self.buyer_mean(by_purchase)
        below, upper = bracket(self.grids.wealth, seller_wealth(self.economy, self.grids))
        if_moved = by_wealth[:, below] * (1 - upper) + by_wealth[:, below + 1] * upper
        return (1 - self.moving) * if_stayed + self.moving * if_moved

    @property
    def consumption(self) -> Floats:
        """What the households in each state consume on average, movers included."""
        return self.mean(self.stayer_consumption, self.purchases.consumption)

    @property
    def utility(self) -> Floats:
        """This quarter's, without the taste shocks."""
        house, bought = self.grids.house, self.purchases
        # Those who cannot stay have no weight, and any finite utility will do for them.
        spent = np.where(self.stayer_consumption > 0, self.stayer_consumption, 1)
        return self.mean(
            utility(self.economy, spent, house[:, None, None]),
            utility(self.economy, bought.consumption, house[bought.house]),
        )


def utility(economy: Economy, consumption: Floats, house: Floats) -> Floats:
    """Equation 3."""
    share, exponent = economy.consumption_share, 1 - economy.risk_aversion
    return (consumption**share * house ** (1 - share)) ** exponent / exponent


def marginal_utility(economy: Economy, consumption: Floats, house: Floats) -> Floats:
    return consumption_curvature(economy) * utility(economy, consumption, house) / consumption


def consumption_curvature(economy: Economy) -> float:
    """The power to which utility raises consumption."""
    return economy.consumption_share * (1 - economy.risk_aversion)


def opening_debt(economy: Economy, grids: Grids) -> Floats:
    """The balance before this quarter's repayment."""
    return grids.debt / (1 - economy.repayment)


def _liquid(economy: Economy, grids: Grids) -> Floats:
    return (1 + economy.short_rate) * grids.savings + economy.windfall


def stayer_cash(economy: Economy, grids: Grids) -> Floats:
    """What a stayer has to consume or save, once the mortgage is paid."""
    payment = (economy.mortgage_rate + economy.repayment) * opening_debt(economy, grids)
    return grids.income[:, None, None, None] + (_liquid(economy, grids) - payment)


def seller_wealth(economy: Economy, grids: Grids) -> Floats:
    """Equation 31, by house, LTV and savings."""
    proceeds = (1 - economy.moving_cost) * grids.house[:, None, None]
    owed = (1 + economy.mortgage_rate) * opening_debt(economy, grids)
    return _liquid(economy, grids) + (proceeds - owed)


def _buyer_cash(grids: Grids) -> Floats:
    """What is left after the down payment, by income, new house, new LTV and wealth."""
    down_payment = grids.house[:, None, None] - grids.debt
    return grids.income[:, None, None, None] + (grids.wealth - down_payment)


def first_guess(economy: Economy, grids: Grids) -> Values:
    """As if the household lived for ever on its income and a small part of its wealth."""
    drawn = 0.02
    wealth = seller_wealth(economy, grids)
    spent = economy.consumption_share * (grids.income[:, None, None, None] + drawn * wealth)
    house = 25 * spent
    return Values(utility(economy, spent, house) / drawn, marginal_utility(economy, spent, house))


class Household:
    """The problem in one economy, with the arrays that each step back reuses."""

    def __init__(self, economy: Economy, grids: Grids) -> None:
        self.economy, self.grids = economy, grids
        self._stayer_cash, self._buyer_cash = stayer_cash(economy, grids), _buyer_cash(grids)
        self._wealth = seller_wealth(economy, grids)
        self._staying = choices.Options(*np.empty((2, *grids.shape[1:])))
        self._buying = choices.Options(*np.empty((2, *self._buyer_cash.shape[1:])))
        self._odds = np.empty(self._buyer_cash.shape[1:])
        self._moving = np.empty(grids.shape[1:])
        # Buyers choose among nodes. A logit keeps their choice from jumping as rates move. Its
        # scale is of the order of the loss from missing by a node, so it fades on finer grids.
        step = np.log(grids.house[-1] / grids.house[-2])
        self._scales = step**2 * grids.income ** (1 - economy.risk_aversion)

    def step_back(self, later: Values) -> Values:
        now, future = Values(*np.empty((2, *self.grids.shape))), self._discounted(later)
        for level in range(len(self.grids.income)):
            self._choose(level, future, now)
        return now

    def decide(self, later: Values) -> tuple[Values, Policy]:
        """A step back that keeps what households choose."""
        now, future = Values(*np.empty((2, *self.grids.shape))), self._discounted(later)
        moving, consumption = np.empty(self.grids.shape), np.empty(self.grids.shape)
        bought = []
        for level in range(len(self.grids.income)):
            self._choose(level, future, now)
            moving[level], consumption[level] = self._moving, self._staying.consumption
            bought.append(self._purchases(level))
        purchases = Purchases(*map(np.concatenate, zip(*bought, strict=True)))
        return now, Policy(self.economy, self.grids, moving, consumption, purchases)

    def _discounted(self, later: Values) -> Values:
        return Values(*(self.economy.discount_factor * self.grids.expected(v) for v in later))

    def _choose(self, level: int, future: Values, now: Values) -> None:
        economy, grids = self.economy, self.grids
        choices.save(
            economy,
            grids.house,
            grids.savings,
            future.level[level],
            future.marginal[level],
            (self._stayer_cash[level], self._buyer_cash[level]),
            (self._staying, self._buying),
        )
        buying = choices.buy(economy, grids.house, self._buying, self._scales[level], self._odds)
        choices.move_or_stay(
            economy,
            grids.house,
            self._staying,
            self._wealth,
            grids.wealth,
            buying,
            self._moving,
            now.level[level],
            now.marginal[level],
        )

    def _purchases(self, level: int) -> tuple[Integers, Floats, Integers, Integers, Floats, Floats]:
        wealth, house, ltv = np.nonzero(self._odds.transpose(2, 0, 1))
        odds, spent = self._odds[house, ltv, wealth], self._buying.consumption[house, ltv, wealth]
        saved = np.maximum(self._buyer_cash[level, house, ltv, wealth] - spent, 0)
        buyer = level * len(self.grids.wealth) + wealth
        return buyer, odds / np.bincount(wealth, odds)[wealth], house, ltv, spent, saved
