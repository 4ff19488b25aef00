"""Draw a synthetic population that has a country's published figures.

Correlated normal scores rank the households, and the ranks are read off the published deciles of
income, house value and financial assets. A ``Shape`` holds the numbers that were fitted so that the
medians among borrowers come out too. Every other constant in this package is our assumption.
"""

import numpy as np
import pandas as pd

from ibsim.errors import refusal
from ibsim.parameters import Parameters, known_country, load_parameters
from ibsim.population.folder import sample_from
from ibsim.population.sample import About, Sample
from ibsim.population.synthetic.households import draw_households, with_spending
from ibsim.population.synthetic.loans import draw_loans
from ibsim.population.synthetic.members import draw_members
from ibsim.population.synthetic.scores import draw_scores
from ibsim.population.synthetic.targets import Shape, Targets, shipped_shape, shipped_targets

DEFAULT_HOUSEHOLDS = 20_000
MOST_HOUSEHOLDS = 50_000_000


def synthesise(country: str, households: int = DEFAULT_HOUSEHOLDS, seed: int = 0) -> Sample:
    country = known_country(country)
    if not 1 <= households <= MOST_HOUSEHOLDS:
        raise refusal("households", f"{households} is not allowed", f"Use 1 to {MOST_HOUSEHOLDS:,}")
    if seed < 0:
        raise refusal("seed", f"{seed} is not allowed", "Use a whole number from 0")
    targets = shipped_targets(country)
    scores = draw_scores(households, targets, np.random.default_rng(seed))
    about = About(
        as_of=targets.as_of,
        currency=targets.currency,
        country=country,
        source=f"Synthetic households (seed {seed}), fitted to {targets.source}",
        synthetic=True,
    )
    tables = draw_tables(scores, targets, shipped_shape(country), load_parameters(country))
    return sample_from(tables, about)


def draw_tables(
    scores: pd.DataFrame, targets: Targets, shape: Shape, parameters: Parameters
) -> dict[str, pd.DataFrame]:
    households = draw_households(scores, targets, shape)
    members = draw_members(scores, households, parameters["labour.unemployment_rate"])
    loans = draw_loans(scores, households, targets, shape, parameters["bank.mortgage_rate"])
    households = with_spending(
        scores, households, members, loans, targets, parameters["labour.income_tax"]
    )
    return {"households": households, "members": members, "loans": loans}
