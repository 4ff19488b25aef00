"""A quarter's choices at one level of income, compiled: appendix C.1.

Saving is found by endogenous grid points (Carroll 2006). The option to move makes the value
function convex in places, where the Euler equation has several roots, so an upper envelope picks
the best (Iskhakov, Jorgensen, Rust and Schjerning 2017).
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np

from ibsim.arrays import Floats
from ibsim.compiling import cached
from ibsim.models.sciacovelli.economy import Economy

Function = TypeVar("Function", bound=Callable[..., Any])

# An option this many scales worse than the best has a chance under 1e-10, and is left out.
_NEGLIGIBLE = 23.0


def _compiled(function: Function) -> Function:
    dispatcher = numba.njit(error_model="numpy", nogil=True, fastmath={"contract"})(function)
    return cached(dispatcher, "models/sciacovelli/choices.py", "models/sciacovelli/economy.py")


class Options(NamedTuple):
    """The best way to spend cash while owning each house with each LTV. The last axis is cash."""

    value: Floats
    """Minus infinity where the cash is not positive."""
    consumption: Floats


@_compiled
def _power(base: float, exponent: float) -> float:
    # Twice as fast as pow, whose last bit is of no use here.
    return np.exp(exponent * np.log(base))


@_compiled
def _utility_terms(economy: Economy, house: float) -> tuple[float, float]:
    """Marginal utility is ``level * consumption ** (curvature - 1)``."""
    share, exponent = economy.consumption_share, 1 - economy.risk_aversion
    return share * house ** ((1 - share) * exponent), share * exponent


@_compiled
def _bulge(rise: float, width: float, slope_before: float, slope_after: float) -> float:
    """The quadratic term that the slopes at its ends give a segment, short of making it turn."""
    return min(max(width * (slope_before - slope_after) / 2, -abs(rise)), abs(rise))


@_compiled
def _envelope(
    needed: Floats,
    spent: Floats,
    worth: Floats,
    slope: Floats,
    cash: Floats,
    value: Floats,
    consumption: Floats,
) -> None:
    """Read the endogenous points off at ``cash``, wherever they beat ``value``."""
    at, count = 0, len(cash)
    for k in range(len(needed) - 1):
        low, high = needed[k], needed[k + 1]
        if high <= low:
            continue  # Where the points double back, the Euler equation finds a minimum.
        while at > 0 and cash[at - 1] >= low:
            at -= 1
        while at < count and cash[at] < low:
            at += 1
        rise = worth[k + 1] - worth[k]
        bulge = _bulge(rise, high - low, slope[k], slope[k + 1])
        while at < count and cash[at] < high:
            along = (cash[at] - low) / (high - low)
            candidate = worth[k] + along * (rise + (1 - along) * bulge)
            if candidate > value[at]:
                value[at] = candidate
                consumption[at] = spent[k] + along * (spent[k + 1] - spent[k])
            at += 1


@_compiled
def save(
    economy: Economy,
    houses: Floats,
    savings: Floats,
    future: Floats,
    future_marginal: Floats,
    cashes: tuple[Floats, Floats],
    options: tuple[Options, Options],
) -> None:
    """Split the stayers' and the buyers' cash between consumption and saving."""
    spent, needed, worth = np.empty_like(savings), np.empty_like(savings), np.empty_like(savings)
    for h in range(len(houses)):
        level, curvature = _utility_terms(economy, houses[h])
        for j in range(future.shape[1]):
            later, slope = future[h, j], future_marginal[h, j]
            for k in range(len(savings)):
                spent[k] = _power(slope[k] / level, 1 / (curvature - 1))
                needed[k] = spent[k] + savings[k]
                worth[k] = spent[k] * slope[k] / curvature + later[k]
            for side in range(2):
                cash = cashes[side][h, j]
                value, consumption = options[side].value[h, j], options[side].consumption[h, j]
                for at in range(len(cash)):
                    value[at], consumption[at] = -np.inf, 0.0
                    # Off either end of the endogenous points, saving stays at that end of its grid.
                    if 0 < cash[at] <= needed[0] or cash[at] >= needed[-1]:
                        end = 0 if cash[at] <= needed[0] else -1
                        consumption[at] = cash[at] - savings[end]
                        utility = level * _power(consumption[at], curvature) / curvature
                        value[at] = utility + later[end]
                _envelope(needed, spent, worth, slope, cash, value, consumption)


@_compiled
def buy(
    economy: Economy, houses: Floats, options: Options, scale: float, chances: Floats
) -> tuple[Floats, Floats]:
    """A buyer's value and its slope, by wealth. Fills in the logit chance of each house and LTV."""
    count = chances.shape[2]
    best, total, marginal = np.full(count, -np.inf), np.zeros(count), np.zeros(count)
    for h in range(len(houses)):
        for j in range(chances.shape[1]):
            for z in range(count):
                best[z] = max(best[z], options.value[h, j, z])
    for h in range(len(houses)):
        level, curvature = _utility_terms(economy, houses[h])
        for j in range(chances.shape[1]):
            for z in range(count):
                gap, odds = options.value[h, j, z] - best[z], 0.0
                if gap > -_NEGLIGIBLE * scale:
                    odds = np.exp(gap / scale)
                    total[z] += odds
                    spent = options.consumption[h, j, z]
                    marginal[z] += odds * level * _power(spent, curvature - 1)
                chances[h, j, z] = odds
    return best + scale * np.log(total), marginal / total


@_compiled
def move_or_stay(
    economy: Economy,
    houses: Floats,
    staying: Options,
    wealth: Floats,
    wealth_grid: Floats,
    buying: tuple[Floats, Floats],
    moving: Floats,
    value: Floats,
    marginal: Floats,
) -> None:
    """Equations 58 and 59. Fills in the chance of moving, the value and its slope in savings."""
    worth, slope = buying
    for h in range(len(houses)):
        level, curvature = _utility_terms(economy, houses[h])
        for j in range(wealth.shape[1]):
            z = 0
            for k in range(wealth.shape[2]):
                while z < len(wealth_grid) - 2 and wealth_grid[z + 1] < wealth[h, j, k]:
                    z += 1
                width, rise = wealth_grid[z + 1] - wealth_grid[z], worth[z + 1] - worth[z]
                along = min((wealth[h, j, k] - wealth_grid[z]) / width, 1.0)
                bulge = _bulge(rise, width, slope[z], slope[z + 1])
                if_moved = worth[z] + along * (rise + (1 - along) * bulge)
                if_stayed = staying.value[h, j, k]
                odds = np.exp(-abs(if_moved - if_stayed) / economy.taste_shock)
                chance = (1.0 if if_moved > if_stayed else odds) / (1 + odds)
                gain = chance * (slope[z] + along * (slope[z + 1] - slope[z]))
                if chance < 1:
                    spent = staying.consumption[h, j, k]
                    gain += (1 - chance) * level * _power(spent, curvature - 1)
                moving[h, j, k] = chance
                value[h, j, k] = max(if_moved, if_stayed) + economy.taste_shock * np.log(1 + odds)
                marginal[h, j, k] = (1 + economy.short_rate) * gain
