"""Whether a household refinances, moves or carries on."""

from ibsim.engine.draws import Draws, uniform
from ibsim.engine.lanes import select
from ibsim.engine.slots import CARRY_ON, REFINANCE, SELL, NoParameters, rule
from ibsim.engine.state import Economy, Household


@rule("prepayment")
def none(home: Household, economy: Economy, given: NoParameters, draws: Draws) -> float:
    """Never prepay."""
    return CARRY_ON


class Inattention:
    moving_rate: float
    attention_rate: float
    max_ltv: float


@rule("prepayment", Inattention)
def inattention(home: Household, economy: Economy, given: Inattention, draws: Draws) -> float:
    """Move now and then; refinance on noticing a cheaper rate, given equity and a job."""
    draw, moving = uniform(draws), given.moving_rate / 12
    moves = (draw < moving) & (home.equity > home.arrears)
    notices = (draw >= moving) & (draw < moving + given.attention_rate / 12)
    qualifies = (
        (home.mortgage_debt <= given.max_ltv * home.property_value)
        & (home.earners > 0)
        & (home.arrears == 0)
    )
    refinances = notices & qualifies & (home.refinancing_gain > 0)
    return select(moves, SELL, select(refinances, REFINANCE, CARRY_ON))
