"""Tell Monte Carlo noise from macro risk."""

import numpy as np

from ibsim.arrays import Floats

_BATCHES = 100
_JACKKNIFE_BATCHES = 40
_PATHS_PER_DRIVER = 4
_PRIOR_PRECISION = 4.0


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """A share that is 0 where there is nothing to share."""
    return np.divide(
        numerator,
        denominator,
        out=np.zeros(np.broadcast(numerator, denominator).shape),
        where=denominator > 0,
    )


def ratio_or_nan(numerator: Floats, denominator: Floats) -> Floats:
    """A share that is missing where there is nothing to share."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def ratio_error(numerator: Floats, denominator: Floats) -> Floats:
    """The standard error of a ratio of sums over paths (axis 0), from independent batches."""
    batches = min(_BATCHES, len(numerator))
    if batches < 2:
        return np.full(numerator.shape[1:], np.nan)
    total = denominator.sum(axis=0)
    residual = numerator - ratio(numerator.sum(axis=0), total) * denominator
    by_batch = np.array([part.sum(axis=0) for part in np.array_split(residual, batches)])
    return ratio(np.sqrt(batches / (batches - 1) * (by_batch**2).sum(axis=0)), total)


def jackknife(sums: Floats) -> Floats:
    """Means over all paths, and then over all but each batch of them, on an axis before the paths'.

    Any figure can be worked out on each, however it is derived. The paths' axis keeps length 1.
    """
    paths = sums.shape[-2]
    batches = np.array_split(sums, min(_JACKKNIFE_BATCHES, paths), axis=-2) if paths > 1 else []
    total = sums.sum(axis=-2)
    rest = [(total - batch.sum(axis=-2)) / (paths - batch.shape[-2]) for batch in batches]
    return np.stack([total / paths, *rest], axis=-2)[..., None, :]


def jackknife_error(figure: Floats) -> Floats:
    """The standard error of a figure from ``jackknife``, whose axis must come first."""
    if len(figure) < 3:
        return np.full(figure.shape[1:], np.nan)
    return np.sqrt(len(figure) - 2) * figure[1:].std(axis=0)


def rate_given_macro(numerator: Floats, denominator: Floats, drivers: Floats) -> Floats:
    """Each path's expected rate, given its macro ``drivers`` (a column each).

    On one path, a single household that stands for thousands can double the PD. That is luck of
    the sample, not risk to the bank. So the rate is regressed on the drivers, with a log link, and
    the fit's variance is shrunk by as much as noise alone would explain.
    """
    from scipy.optimize import minimize  # slow to import

    pooled = float(ratio(numerator.sum(keepdims=True), denominator.sum(keepdims=True))[0])
    flat = np.full(len(numerator), pooled)
    scores = _independent_scores(drivers)
    if pooled <= 0 or not 0 < scores.shape[1] <= len(scores) / _PATHS_PER_DRIVER:
        return flat
    observed, expected = numerator / numerator.mean(), denominator / denominator.mean()
    scores -= np.average(scores, axis=0, weights=expected)
    surprises = scores * (observed - expected)[:, None]
    signal = surprises.sum(axis=0)
    evidence = signal @ np.linalg.pinv(surprises.T @ surprises, rtol=1e-10) @ signal
    if evidence <= scores.shape[1]:
        return flat
    penalty = _PRIOR_PRECISION * np.var(observed - expected)

    def relative(effects: Floats) -> Floats:
        index = scores @ effects
        risk = np.exp(index - index.max())
        return risk / np.average(risk, weights=expected)

    def misfit(effects: Floats) -> tuple[float, Floats]:
        risk = relative(effects)
        value = penalty / 2 * effects @ effects - observed @ np.log(risk + 1e-300)
        return value, penalty * effects - scores.T @ (observed - expected * risk)

    effects = minimize(misfit, np.zeros(scores.shape[1]), jac=True, method="L-BFGS-B").x
    return pooled * relative(effects * np.sqrt(1 - scores.shape[1] / evidence))


def _independent_scores(drivers: Floats) -> Floats:
    """Uncorrelated columns of unit variance that span the drivers which vary."""
    varying = drivers[:, drivers.std(axis=0) > 1e-9]
    if not varying.size:
        return varying
    standard = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    directions, sizes, _ = np.linalg.svd(standard, full_matrices=False)
    return directions[:, sizes > 1e-6 * sizes[0]] * np.sqrt(len(drivers))
