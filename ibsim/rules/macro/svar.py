"""The default macro rule."""

from ibsim.engine.rule import rule
from ibsim.errors import Notes
from ibsim.macro.paths import MacroModel, MacroPaths, draw_paths
from ibsim.macro.scenario import Scenario


@rule("macro")
def svar(model: MacroModel, scenario: Scenario, months: int, notes: Notes) -> MacroPaths:
    """Draw what a scenario leaves out from the country's SVAR."""
    return draw_paths(model, scenario, months, notes)
