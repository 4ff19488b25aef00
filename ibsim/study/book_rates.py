"""The whole book's PD, LGD and other rates, by year: pooled over paths, and path by path."""

from functools import cached_property

import numpy as np

from ibsim.arrays import Floats
from ibsim.macro.paths import MacroPaths
from ibsim.risk.anchoring import Anchoring
from ibsim.risk.capital import CreditPath
from ibsim.risk.sampling import rate_given_macro, ratio, ratio_error
from ibsim.study.simulation import Outcome, Simulation


class BookRates:
    """``opening``, ``defaulted`` and the like are money, by path and year."""

    def __init__(self, simulation: Simulation, outcome: Outcome, anchoring: Anchoring) -> None:
        self.simulation, self.outcome, self.anchoring = simulation, outcome, anchoring
        horizon = outcome.by_month["opening"].shape[1]
        self._first_months = np.arange(0, horizon, 12)
        self.months = np.diff(self._first_months, append=horizon)
        self.years = self.months / 12
        self.opening, self.defaulted = self._yearly("opening"), self._yearly("defaulted")
        self.lgd_base = self.defaulted if simulation.follows_defaults else self.opening
        self.pd_raw = np.minimum(_pooled(self.defaulted, self.opening), 1)
        self.pd = anchoring.pd(self.pd_raw, self.years)
        self.lgd_raw = _pooled(outcome.by_year["loss_raw"], self.lgd_base)
        self.lgd = _pooled(outcome.by_year["loss"], self.lgd_base)

    def _yearly(self, name: str) -> Floats:
        return np.add.reduceat(self.outcome.by_month[name], self._first_months, axis=1)

    @cached_property
    def pd_factor(self) -> Floats:
        """Shares each year's anchored PD out to loans and paths, pro rata."""
        return ratio(self.pd, self.pd_raw)

    def summary(self) -> dict[str, Floats]:
        simulation = self.simulation
        if simulation.follows_defaults:
            foreclosed = _pooled(self.outcome.by_year["foreclosed"], self.defaulted)
        else:
            foreclosed = np.full_like(
                self.pd, 1 - simulation.inputs.parameters["recovery.cure_rate"]
            )
        workers = simulation.portfolio.labour.weight.sum() * self.months
        error = ratio_error(self.defaulted, self.opening)
        return {
            "pd": self.pd,
            "pd_raw": self.pd_raw,
            "pd_se": self.anchoring.pd_error(self.pd_raw, error, self.years),
            "lgd": self.lgd,
            "lgd_raw": self.lgd_raw,
            "loss_rate": self.pd * self.lgd,
            "exposure": self.opening.mean(axis=0),
            "prepayment_rate": _pooled(self._yearly("prepaid"), self.opening),
            "foreclosure_rate": self.pd * np.minimum(foreclosed, 1),
            "unemployment_rate": ratio(self._yearly("unemployed").mean(axis=0), workers),
        }

    def credit(self) -> CreditPath:
        return self._credit(self.pd, self.lgd)

    def credit_by_path(self, macro: MacroPaths) -> CreditPath:
        """What each macro path is expected to bring, without the luck of its households."""
        pd, lgd = np.empty_like(self.opening), np.empty_like(self.opening)
        for year, first in enumerate(self._first_months.tolist()):
            drivers = _drivers(macro, first, first + self.months[year])
            pd[:, year] = rate_given_macro(self.defaulted[:, year], self.opening[:, year], drivers)
            loss = self.outcome.by_year["loss"][:, year]
            lgd[:, year] = rate_given_macro(loss, self.lgd_base[:, year], drivers)
        return self._credit(np.minimum(pd * self.pd_factor, 1), np.minimum(lgd, 1))

    def _credit(self, pd: Floats, lgd: Floats) -> CreditPath:
        closing = self.outcome.by_month["performing"][:, self._first_months + self.months - 1]
        repaid = 1 - _pooled(closing + self.defaulted, self.opening)
        measured = self.lgd_base.sum(axis=0) > 0
        return CreditPath(pd, np.where(measured, lgd, np.nan), repaid, self.years)


def _pooled(numerator: Floats, denominator: Floats) -> Floats:
    return ratio(numerator.sum(axis=0), denominator.sum(axis=0))


def _drivers(macro: MacroPaths, first: int, last: int) -> Floats:
    """The economy during a year and before it, and house prices when its defaults are resolved."""
    indices = (macro.wages, macro.house_prices, macro.stock_prices)
    series = (macro.unemployment_rate, macro.short_rate, *map(np.log, indices))
    spans = (slice(0, first + 1), slice(first + 1, last + 1))
    columns = [values[:, span].mean(axis=1) for values in series for span in spans]
    return np.column_stack([*columns, np.log(macro.house_prices[:, last : last + 25]).mean(axis=1)])
