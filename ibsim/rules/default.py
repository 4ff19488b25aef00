"""Whether a household defaults, sells its house or carries on."""

from ibsim.engine.draws import Draws, uniform
from ibsim.engine.lanes import select
from ibsim.engine.slots import CARRY_ON, DEFAULT, SELL, NoParameters, rule
from ibsim.engine.state import PAYMENTS_TO_DEFAULT, Economy, Household

_ROUNDING = 1e-9


@rule("default")
def liquidity(home: Household, economy: Economy, given: NoParameters, draws: Draws) -> float:
    """Default when financial assets fall below zero: equation (14) of Giannoulakis et al."""
    return select((home.arrears > 0) | (home.deposits < 0), DEFAULT, CARRY_ON)


class DoubleTrigger:
    sale_chance: float


@rule("default", DoubleTrigger)
def double_trigger(home: Household, economy: Economy, given: DoubleTrigger, draws: Draws) -> float:
    """Default when three payments behind. A household with equity can sell first."""
    behind = home.payments_behind + _ROUNDING
    for_sale = (behind >= 1) & (home.equity > home.arrears)
    sells = for_sale & (uniform(draws) < given.sale_chance)
    return select(sells, SELL, select(behind >= PAYMENTS_TO_DEFAULT, DEFAULT, CARRY_ON))
