"""Is the model sound? Lags, roots, residuals, and forecasts against a random walk."""

import numpy as np
import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

from ibsim.arrays import Floats
from ibsim.macro.dynamics import companion
from ibsim.macro.fitting.estimation import Estimator, Regression, estimate
from ibsim.macro.fitting.variables import Variables

SPARE_PERIODS = 10
_MOST_ORIGINS, _FEWEST_FORECASTS = 40, 5


def periods_needed(variables: int, lags: int) -> int:
    """For OLS: the coefficients of an equation, the shocks' covariance, and some to spare."""
    return 1 + variables * lags + variables + SPARE_PERIODS


def lag_criteria(series: pd.DataFrame, most: int) -> pd.DataFrame:
    """Information criteria by OLS on one sample, for as many lags up to ``most`` as it allows."""
    size = series.shape[1]
    while most > 1 and len(Regression.of(series, most)) < periods_needed(size, most) + size * most:
        most -= 1
    common, rows = Regression.of(series, most), []
    for lags in range(1, most + 1):
        data = Regression(common.outcomes, common.regressors[:, : 1 + size * lags], common.periods)
        residuals, count = data.residuals(estimate(data).coefficients), len(data)
        misfit = np.linalg.slogdet(residuals.T @ residuals / count).logabsdet
        penalties = {"aic": 2, "bic": np.log(count), "hq": 2 * np.log(np.log(count))}
        share = size * data.regressors.shape[1] / count
        rows.append({"lags": lags} | {name: misfit + p * share for name, p in penalties.items()})
    return pd.DataFrame(rows)


def roots(coefficients: Floats) -> pd.DataFrame:
    values = np.linalg.eigvals(companion(coefficients))
    table = pd.DataFrame({"modulus": np.abs(values), "real": values.real, "imaginary": values.imag})
    return table.sort_values("modulus", ascending=False, ignore_index=True)


def residual_tests(residuals: pd.DataFrame, per_year: int, lags: int) -> pd.DataFrame:
    """P values by equation. Residuals on either side of a gap count as neighbours."""
    span = min(lags + 2 * per_year, len(residuals) // 2)
    rows = {}
    for name, values in residuals.items():
        serial = acorr_ljungbox(values.to_numpy(), [span], model_df=min(lags, span - 1))
        rows[name] = {
            "standard_deviation": values.std(),
            "ljung_box_p": serial["lb_pvalue"].item(),
            "arch_p": het_arch(values.to_numpy() / values.std(), min(per_year, span // 2))[1],
            "jarque_bera_p": jarque_bera(values)[1],
        }
    return pd.DataFrame(rows).T.rename_axis("variable").reset_index()


def forecast_errors(
    variables: Variables, data: Regression, estimator: Estimator, fewest: int
) -> pd.DataFrame:
    """Root mean squared errors of each level, from fits on the data up to each origin.

    The origins lie in the sample's second half. The random walk has a drift, the mean so far, for
    a variable that enters as a change.
    """
    series, horizons = variables.modelled, [1, variables.per_year, 2 * variables.per_year]
    changes = np.array([transform.endswith("difference") for transform in variables.transforms])
    origins = range(max(len(data) // 2, fewest), len(data))
    errors = []
    for origin in origins[:: len(origins) // _MOST_ORIGINS + 1]:
        known = data.first(origin)
        if dependent_variable(known) is not None:
            continue
        state = data.regressors[origin]
        actual = series.reindex(pd.period_range(data.periods[origin], periods=horizons[-1]))
        walk = np.where(changes, known.outcomes.mean(axis=0), state[1 : 1 + len(changes)])
        path = _forecast(estimator(known).coefficients, state, horizons[-1])
        misses = np.stack([actual.to_numpy() - path, actual.to_numpy() - walk])
        errors.append(np.where(changes, misses.cumsum(axis=1), misses))
    rows = []
    for column, name in enumerate(variables.names if errors else ()):
        for horizon in horizons:
            misses = np.array(errors)[:, :, horizon - 1, column]
            if len(misses := misses[np.isfinite(misses[:, 0])]) >= _FEWEST_FORECASTS:
                ours, theirs = np.sqrt((misses**2).mean(axis=0))
                rows.append((name, horizon, len(misses), ours, theirs))
    names = ["variable", "horizon", "forecasts", "model_error", "random_walk_error"]
    table = pd.DataFrame(rows, columns=names)
    return table.assign(ratio=table["model_error"] / table["random_walk_error"])


def _forecast(coefficients: Floats, state: Floats, periods: int) -> Floats:
    path = []
    for _ in range(periods):
        path.append(state @ coefficients)
        state = np.concatenate([[1], path[-1], state[1 : len(state) - len(path[-1])]])
    return np.array(path)


def dependent_variable(data: Regression) -> int | None:
    """The first variable that the last period and the variables before it determine exactly."""
    size = data.outcomes.shape[1]
    before = data.regressors[:, 1 : 1 + size]
    columns = np.column_stack([before, data.outcomes])
    centred = columns - columns.mean(axis=0)
    own = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    exact = own <= 1e-7 * np.linalg.norm(centred, axis=0) + 1e-12 * np.linalg.norm(columns, axis=0)
    return int(exact.argmax()) % size if exact.any() else None
