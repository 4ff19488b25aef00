"""The six-variable VAR of Giannoulakis et al., equation (1'): its estimation and its file."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ibsim.arrays import Floats
from ibsim.errors import refusal

FORMAT_VERSION = 1
ORDER = ("unemployment_rate", "wages", "house_prices", "stock_prices", "short_rate", "credit")
LEVELS = ("unemployment_rate", "short_rate")
"""These enter as quarterly averages; the others as quarterly changes in logs."""

_FITS = Path(__file__).with_name("fits")
_MOST_PERSISTENCE = 0.95
_ARRAYS = ("coefficients", "coefficient_spread", "shock_covariance")


@dataclass(frozen=True, eq=False)
class Svar:
    coefficients: Floats
    """A column per equation. Rows: the constant, then the six variables at each lag."""
    coefficient_spread: Floats
    """The coefficients' covariance is the Kronecker product of ``shock_covariance`` and this."""
    shock_covariance: Floats
    recent_growth: dict[str, float]
    """Quarterly growth over the year before the shipped scenarios, from which forecasts start."""
    description: str

    @property
    def lags(self) -> int:
        return (len(self.coefficients) - 1) // len(ORDER)

    def save(self, path: Path) -> None:
        content = {"format_version": FORMAT_VERSION, "variables": ORDER} | vars(self)
        content |= {name: getattr(self, name).tolist() for name in _ARRAYS}
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def fitted_countries() -> list[str]:
    return sorted(path.stem for path in _FITS.glob("*.json"))


def fit_path(country: str) -> Path:
    return _FITS / f"{country}.json"


def shipped_svar(country: str) -> Svar:
    if country not in fitted_countries():
        remedy = f"Choose from {', '.join(fitted_countries())}"
        raise refusal("country", f"no macro model ships for {country}", remedy)
    content = json.loads(fit_path(country).read_text(encoding="utf-8"))
    arrays = [np.array(content[name]) for name in _ARRAYS]
    return Svar(arrays[0], arrays[1], arrays[2], content["recent_growth"], content["description"])


def companion(coefficients: Floats) -> Floats:
    """The VAR as one lag of a stacked state, for any number of leading axes of draws."""
    slopes = np.swapaxes(coefficients[..., 1:, :], -1, -2)
    variables, state = slopes.shape[-2:]
    shift = np.eye(state - variables, state)
    return np.concatenate([slopes, np.broadcast_to(shift, slopes.shape[:-2] + shift.shape)], -2)


def largest_root(coefficients: Floats) -> Floats:
    return np.abs(np.linalg.eigvals(companion(coefficients))).max(axis=-1)


def estimate(
    series: pd.DataFrame, lags: int = 1, tightness: float = np.inf
) -> tuple[Floats, Floats, Floats]:
    """The three arrays of an ``Svar``, from quarterly series as they enter the model.

    Quarters with a missing value are left out, as outcomes and as lags. A finite ``tightness``
    shrinks each equation towards its own autoregression, through dummy observations in the manner
    of a Minnesota prior; an infinite one is OLS.
    """
    now = series[list(ORDER)]
    past = pd.concat([now.shift(lag) for lag in range(1, lags + 1)], axis=1)
    usable = now.notna().all(axis=1) & past.notna().all(axis=1)
    outcomes = now[usable].to_numpy()
    regressors = np.column_stack([np.ones(len(outcomes)), past[usable]])

    size = len(ORDER)
    own = [np.polyfit(regressors[:, 1 + k], outcomes[:, k], 1)[0] for k in range(size)]
    persistence = np.clip(own, 0, _MOST_PERSISTENCE)
    scale = (outcomes - persistence * regressors[:, 1 : 1 + size]).std(axis=0)
    weights = np.outer(np.arange(1, lags + 1), scale).ravel() / tightness
    dummy_regressors = np.column_stack([np.zeros(len(weights)), np.diag(weights)])
    dummy_outcomes = np.eye(len(weights), size) * weights[:size] * persistence

    design = np.vstack([regressors, dummy_regressors])
    coefficients = np.linalg.lstsq(design, np.vstack([outcomes, dummy_outcomes]))[0]
    residuals = outcomes - regressors @ coefficients
    covariance = residuals.T @ residuals / (len(outcomes) - regressors.shape[1])
    return coefficients, np.linalg.inv(design.T @ design), covariance
