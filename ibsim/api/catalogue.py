"""What ships with ibsim."""

import pandas as pd

from ibsim.macro.library import shipped
from ibsim.macro.scenario import BASELINE
from ibsim.parameters import load_parameters
from ibsim.rules import rule_table


def catalogue(country: str = "IE", method: str = "standard") -> dict[str, pd.DataFrame]:
    """What ships: ``scenarios``, ``rules``, and the ``parameters`` of one country and method."""
    scenarios = [(BASELINE, ["all"], "The SVAR's unconditional forecast")]
    scenarios += [
        (name, e.get("countries", ["all"]), e["description"]) for name, e in shipped().items()
    ]
    return {
        "scenarios": pd.DataFrame(
            [(name, " ".join(countries), text) for name, countries, text in scenarios],
            columns=["name", "countries", "description"],
        ),
        "rules": pd.DataFrame(rule_table()),
        "parameters": pd.DataFrame(load_parameters(country, method).table()),
    }
