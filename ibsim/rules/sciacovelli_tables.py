"""The solution of Sciacovelli's model, moved onto the even axes of a ``Table``.

They are income over the mean, the house, the LTV and savings. House and savings are in quarters of
the household's own income, so that one beyond the model's incomes is a scaled copy of one at their
edge. All but the LTV enter as square roots, which puts more nodes where the policy bends.
"""

import numpy as np

from ibsim.arrays import Floats
from ibsim.models.sciacovelli.household import opening_debt
from ibsim.models.sciacovelli.steady_state import SteadyState, solve
from ibsim.models.sciacovelli.transition import Shock, policies
from ibsim.parameters import Parameters
from ibsim.rules.solved import Arrays, along

_HOUSES = np.linspace(0, np.sqrt(200), 32)
_SAVINGS = np.linspace(0, np.sqrt(400), 96)
_INCOMES = 13
_SHOCK = 0.005


def spending(parameters: Parameters) -> Arrays:
    steady = solve(parameters)
    economy, grids = steady.economy, steady.grids
    incomes = np.linspace(*np.sqrt(grids.income[[0, -1]]), _INCOMES)

    def evenly(values: Floats) -> Floats:
        by_income = []
        for income, own in zip(grids.income, values, strict=True):
            own = along(0, own, grids.house / income, _HOUSES**2)
            by_income.append(along(2, own, grids.savings / income, _SAVINGS**2))
        return along(0, np.array(by_income), np.sqrt(grids.income), incomes)

    payment = (economy.mortgage_rate + economy.repayment) / (1 - economy.repayment)
    return {
        "propensity": evenly(steady.policy.stayer_consumption / grids.income[:, None, None, None]),
        "pass_through": evenly(_pass_through(steady)),
        "ranges": np.array([axis[[0, -1]] for axis in (incomes, _HOUSES, grids.ltv, _SAVINGS)]),
        "payment_rate": np.array(payment / 3),
        "usual_house": np.array(steady.housing),
    }


def _pass_through(steady: SteadyState) -> Floats:
    """What stayers give up for each unit more of payment, as a change in the rate begins to fade.

    One with no debt responds too, as it may borrow later. That part is not due to the payment.
    """
    fading = steady.parameters["shock.persistence"]
    cut, rise = (policies(steady, Shock(0, size, fading), 1)[0] for size in (-_SHOCK, _SHOCK))
    fall = cut.stayer_consumption - rise.stayer_consumption
    payment = 2 * _SHOCK / 4 * opening_debt(steady.economy, steady.grids)
    shares = (fall[:, :, 1:] - fall[:, :, :1]) / payment[:, 1:]
    # Where the best plan jumps from one kind to another, a difference is not a slope.
    return np.concatenate([shares[:, :, :1], shares], axis=2).clip(0, 1)
