"""Berger, Milbradt, Tourre and Vavra (2021): the model's experiments, and its replication."""

from collections.abc import Callable

from ibsim.parameters import Parameters
from ibsim.replication.berger.accuracy import accuracy
from ibsim.replication.berger.closed_forms import closed_forms
from ibsim.replication.berger.paper import replicate
from ibsim.replication.berger.rate_cut import rate_cut
from ibsim.replication.berger.regime_shift import regime_shift
from ibsim.replication.berger.steady_state import calibrate, steady_state
from ibsim.reporting.findings import Findings

EXPERIMENTS: dict[str, Callable[[Parameters], Findings]] = {
    run.__name__.replace("_", "-"): run
    for run in (steady_state, rate_cut, regime_shift, closed_forms, calibrate, accuracy)
}

__all__ = ["EXPERIMENTS", "replicate"]
