"""Forlati and Lambertini's model standing alone, and their published figures."""

from ibsim.replication.forlati import experiments
from ibsim.replication.forlati.figures import replicate

EXPERIMENTS = {
    "risk-shock": experiments.risk_shock,
    "amortisation": experiments.amortisation,
    "amplification": experiments.amplification,
}

__all__ = ["EXPERIMENTS", "replicate"]
