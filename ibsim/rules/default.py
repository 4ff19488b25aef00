"""Whether a household defaults, sells its house or carries on."""

from ibsim.engine.state import PAYMENTS_TO_DEFAULT
from ibsim.rules import CARRY_ON, DEFAULT, SELL, Draws, Economy, Household, rule

_ROUNDING = 1e-9


@rule("default")
def liquidity(home: Household, economy: Economy, given: object, draws: Draws) -> float:
    """Default when financial assets fall below zero: equation (14) of Giannoulakis et al."""
    return DEFAULT if home.arrears > 0 or home.deposits < 0 else CARRY_ON


class DoubleTrigger:
    sale_chance: float


@rule("default", DoubleTrigger)
def double_trigger(home: Household, economy: Economy, given: DoubleTrigger, draws: Draws) -> float:
    """Default when three payments behind. A household with equity can sell first."""
    behind = home.payments_behind + _ROUNDING
    finds_buyer, has_equity = draws.uniform() < given.sale_chance, home.equity > home.arrears
    if (behind >= 1) & has_equity & finds_buyer:
        return SELL
    return DEFAULT if behind >= PAYMENTS_TO_DEFAULT else CARRY_ON
