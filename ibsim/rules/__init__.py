"""Write a rule of your own. docs/rules.md is the manual.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from ibsim.engine.decisions import CARRY_ON, DEFAULT, REFINANCE, REMORTGAGE, SELL, refinance_for
from ibsim.engine.draws import Draws
from ibsim.engine.lookup import Table
from ibsim.engine.rule import Rule, parameter, rule
from ibsim.engine.seen import Economy, Household
from ibsim.rules.macro.forecast import Forecast
from ibsim.rules.preparation import Start

__all__ = [
    "CARRY_ON",
    "DEFAULT",
    "REFINANCE",
    "REMORTGAGE",
    "SELL",
    "Draws",
    "Economy",
    "Forecast",
    "Household",
    "Rule",
    "Start",
    "Table",
    "parameter",
    "refinance_for",
    "rule",
]
