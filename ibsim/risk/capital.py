"""The banking system's CET1 ratio: equations (22) to (32) of Giannoulakis et al.

Only the mortgage book is stressed. All other risk-weighted assets stay as they are.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ibsim.arrays import Floats
from ibsim.errors import Notes
from ibsim.parameters import Parameters
from ibsim.risk.anchoring import annualised

_CONFIDENCE = 0.999
_PLAUSIBLE_CET1 = (0.07, 0.30)


@dataclass(frozen=True, eq=False)
class CreditPath:
    """The book's rates by year on the last axis. Any axes before it are macro paths."""

    pd: Floats
    lgd: Floats
    """NaN in a year with no default to measure it on."""
    repaid: Floats
    """The share of the performing book that is paid back."""
    years: Floats
    size: Floats | float = 1.0
    """The performing book at the start, against that with no policy."""
    waived: Floats | float = 0.0
    """Interest that relief takes from the bank, as a share of the performing book."""
    legacy_lgd: Floats | None = None
    """Of loans that were in default at the start, if that is not ``lgd``."""


def irb_risk_weight(pd: Floats, lgd: Floats, correlation: float) -> Floats:
    """12.5 times the capital requirement (29)."""
    stressed = (ndtri(pd) + math.sqrt(correlation) * ndtri(_CONFIDENCE)) / math.sqrt(
        1 - correlation
    )
    return 12.5 * lgd * (ndtr(stressed) - pd)


class Bank:
    """Starts from the baseline's first-year PD and LGD, so that the baseline has no jump."""

    def __init__(self, parameters: Parameters, baseline: CreditPath, notes: Notes) -> None:
        self._given = {k.removeprefix("bank."): v for k, v in parameters.items() if "bank." in k}
        given = self._given
        self._start_lgd = np.nan_to_num(
            baseline.lgd[0], nan=np.nan_to_num(parameters["anchor.lgd"])
        )
        self._start_rwa = self._mortgage_rwa(
            np.array(given["performing_mortgages"]),
            (1 - self._start_lgd) * given["nonperforming_mortgages"],
            annualised(baseline.pd, baseline.years)[0],
            self._start_lgd,
        )
        self._profit = given["pre_provision_profit"] * baseline.years
        if math.isnan(given["pre_provision_profit"]):
            self._profit = np.zeros_like(baseline.years)
            without = self.project(baseline)
            needed = self.start_ratio * without["risk_weighted_assets"] - without["cet1"]
            self._profit = np.diff(needed, prepend=0)
            notes.assume("Banks' pre-provision profit is whatever keeps the baseline's CET1 flat.")
        notes.assume("CET1 is the banking system's, and only its mortgage book is stressed.")
        self._warn_if_implausible(notes)

    @property
    def start_ratio(self) -> float:
        return self._given["cet1"] / self._given["risk_weighted_assets"]

    def project(self, credit: CreditPath) -> dict[str, Floats]:
        """Stocks at each year's end, and flows over the year."""
        given = self._given
        performing = np.full(credit.pd.shape[:-1], given["performing_mortgages"] * credit.size)
        waived = np.broadcast_to(credit.waived, credit.pd.shape)
        nonperforming = np.full_like(performing, given["nonperforming_mortgages"])
        lgd, cet1 = np.full_like(performing, self._start_lgd), given["cet1"]
        legacy, legacy_lgd, stock = given["nonperforming_mortgages"], lgd, lgd * nonperforming
        legacy_lgds = credit.lgd if credit.legacy_lgd is None else credit.legacy_lgd
        rows = []
        for year, length in enumerate(credit.years):
            pd = credit.pd[..., year]
            # A part year is too short to value stocks on, so the months before it fill it up.
            recent = length if year else 1
            lgd = lgd + recent * np.nan_to_num(credit.lgd[..., year] - lgd)
            legacy_lgd = legacy_lgd + recent * np.nan_to_num(legacy_lgds[..., year] - legacy_lgd)
            yearly_pd = recent * annualised(pd, length) + (1 - recent) * credit.pd[..., year - 1]
            interest_waived = waived[..., year] * performing
            written_off = given["write_off_rate"] * length * nonperforming
            cured = given["cure_rate"] * length * nonperforming
            # A static book replaces what is repaid or written off with new loans.
            lent = -credit.repaid[..., year] * performing if given["run_off"] else written_off
            nonperforming = nonperforming - written_off - cured + pd * performing
            performing = np.maximum(performing * (1 - pd) + cured + lent, 0)
            used = (
                lgd * written_off + (legacy_lgd - lgd) * given["write_off_rate"] * length * legacy
            )
            legacy *= 1 - (given["write_off_rate"] + given["cure_rate"]) * length
            before, stock = stock, lgd * nonperforming + (legacy_lgd - lgd) * legacy
            provisions = stock - before + used
            idle = given["performing_mortgages"] - performing
            interest_lost = given["mortgage_rate"] * length * idle + interest_waived
            cet1 = cet1 + self._profit[year] - provisions - interest_lost
            mortgage_rwa = self._mortgage_rwa(performing, nonperforming - stock, yearly_pd, lgd)
            rwa = self._total_rwa(mortgage_rwa)
            rows.append(
                {
                    "performing_mortgages": performing,
                    "nonperforming_mortgages": nonperforming,
                    "pre_provision_profit": np.full_like(performing, self._profit[year]),
                    "provisions": provisions,
                    "interest_lost": interest_lost,
                    "cet1": cet1,
                    "risk_weighted_assets": rwa,
                    "cet1_ratio": cet1 / rwa,
                }
            )
        return {name: np.stack([row[name] for row in rows], axis=-1) for name in rows[0]}

    def _mortgage_rwa(
        self, performing: Floats, unprovided: Floats, pd: Floats, lgd: Floats
    ) -> Floats:
        """Equations (28) and (30) to (32)."""
        given, irb = self._given, self._given["irb_share"]
        weight = given["irb_scaling"] * irb_risk_weight(pd, lgd, given["asset_correlation"])
        standardised = given["standardised_risk_weight"] * performing + unprovided
        return irb * weight * performing + (1 - irb) * standardised

    def _total_rwa(self, mortgage_rwa: Floats) -> Floats:
        total = self._given["risk_weighted_assets"]
        if self._start_rwa > total:  # implausible, and the rest of the bank would be negative
            return np.maximum(total * mortgage_rwa / self._start_rwa, 1)
        return total + mortgage_rwa - self._start_rwa

    def _warn_if_implausible(self, notes: Notes) -> None:
        remedy = "Check the bank.* parameters before you quote CET1."
        if not _PLAUSIBLE_CET1[0] <= self.start_ratio <= _PLAUSIBLE_CET1[1]:
            notes.warn(
                f"The starting CET1 ratio of {self.start_ratio:.1%} is implausible. {remedy}"
            )
        if self._given["performing_mortgages"] == 0:
            notes.warn(f"The banks have no performing mortgages. {remedy}")
        if self._start_rwa > self._given["risk_weighted_assets"]:
            notes.warn(
                "Mortgages alone would exceed the banks' risk-weighted assets, so their risk "
                f"weights are scaled down to fit. {remedy}"
            )
