"""What ``--by`` can name, and the cohort that each mortgage is in by it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ibsim.arrays import Floats, Integers
from ibsim.errors import refusal, suggest
from ibsim.population.schema import TABLES
from ibsim.study.microdata import HOUSEHOLD_FIGURES, KEYS, MORTGAGE_FIGURES, RENAMED, STANDING
from ibsim.tables.names import plain_name

MISSING = "(missing)"
_DECILES_IN = {"decile": 1, "quintile": 2, "half": 5}
COARSER = {f"{of}_decile": (f"{of}_quintile", f"{of}_half") for of in ("income", "wealth")}
_BANDS = {
    "ltv": ((0.4, 0.6, 0.8, 0.9, 1), "{:.0%}"),
    "dsti": ((0.1, 0.2, 0.3, 0.4), "{:.0%}"),
    "dti": ((1, 2, 3, 4, 5), "{:g}"),
}
_AGES = {"under 35": 35, "35 to 44": 45, "45 to 54": 55, "55 to 64": 65, "65 and over": np.inf}
_MOST_AMOUNTS, _MOST_CODES = 12, 100
_SCHEMA = [column for table in TABLES.values() for column in table]
_AMOUNTS = {column.name for column in _SCHEMA if column.unit}
_NAMES = {column.name for column in _SCHEMA if column.kind in ("id", "text")}
_NUMBER = r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?"
"""A leading zero marks a code, such as a postcode."""


@dataclass(frozen=True, eq=False)
class Trait:
    codes: Integers
    """Each mortgage's position in ``labels``."""
    labels: pd.Index

    @property
    def is_known(self) -> bool:
        return list(self.labels[self.codes.min() :][:1]) != [MISSING]


class Traits:
    """``mortgages`` and ``households`` are one run's. ``owner`` links the first to the second."""

    def __init__(
        self,
        mortgages: pd.DataFrame,
        households: pd.DataFrame,
        owner: Integers,
        weight: Floats,
        record: dict[str, Any],
    ) -> None:
        self._mortgages, self._households, self._owner = mortgages, households, owner
        self._weight, self._record = weight, record
        self._made: dict[str, Trait] = {}
        self._makers: dict[str, Callable[[], Trait]] = {
            **{
                f"{of}_{part}": partial(self._quantile, of, deciles)
                for of in ("income", "wealth")
                for part, deciles in _DECILES_IN.items()
            },
            **{f"{ratio}_band": partial(self._ratio_band, ratio) for ratio in _BANDS},
            "age_band": self._age_band,
            "vintage": self._vintage,
            "hand_to_mouth": lambda: _as_given(self._of_household("hand_to_mouth")),
            "rate_type": lambda: _as_given(self.of_loan("rate_type", "fixed")),
            "buyer_type": lambda: _as_given(self.of_loan("buyer_type")),
        }
        self._keys = {name: name for name in self._makers}
        self._keys |= {name: f"{name}_band" for name in (*_BANDS, "age")}
        self._add_own_columns()

    def _add_own_columns(self) -> None:
        """A column of the population comes before a derived one of the same name."""
        tables = {
            "household": (self._households, (*HOUSEHOLD_FIGURES, *STANDING), self._of_household),
            "loan": (self._mortgages, MORTGAGE_FIGURES, self.of_loan),
        }
        derived = {("loan", name) for name in ("rate_type", "buyer_type")}
        derived |= {("loan", name) for name in ("household_id", "implicate")}
        if is_numeric_dtype(self._households.get("age")):
            derived.add(("household", "age"))
        own: dict[str, str] = {}
        for table, (frame, figures, column) in tables.items():
            for stored in frame.columns.difference([*KEYS, *figures], sort=False):
                original = re.sub(f"{RENAMED}_*$", "", stored)
                renamed = original in (*KEYS, *figures) and f"{stored}_" not in frame
                name = original if renamed else stored
                if (table, name) not in derived:
                    key = f"{table}: {stored}"
                    own[f"{name}_{table}" if name in own else name] = key
                    self._makers[key] = partial(self._own, column, stored)
        self._keys |= own

    def __contains__(self, name: str) -> bool:
        return name in self._keys

    def find(self, name: str) -> tuple[str, str]:
        """A column's own spelling, and the key to its trait. Capitals and hyphens do not matter."""
        alike = [known for known in self._keys if plain_name(known) == plain_name(name)]
        if not alike:
            fault = "the run's population has no such column, and none is derived"
            raise refusal(f"--by {name}", fault, suggest(name, self._keys))
        spelling = name if name in alike else alike[-1]
        return spelling, self._keys[spelling]

    def __getitem__(self, key: str) -> Trait:
        if key not in self._made:
            self._made[key] = self._makers[key]()
        return self._made[key]

    def define(self, key: str, values: pd.Series) -> None:
        self._made[key] = _as_given(values)

    def of_loan(self, name: str, otherwise: object = np.nan) -> pd.Series:
        return self._mortgages.get(name, pd.Series(otherwise, self._mortgages.index))

    def _of_household(self, name: str) -> pd.Series:
        column = self._households.get(name, pd.Series(np.nan, self._households.index))
        return column.take(self._owner)

    def _quantile(self, of: str, deciles: int) -> Trait:
        rank = self._of_household(f"{of}_rank").to_numpy()
        decile = np.clip(np.ceil(10 * rank), 1, 10).astype(np.int64)
        return Trait((decile - 1) // deciles, pd.Index(np.arange(10 // deciles) + 1))

    def _ratio_band(self, ratio: str) -> Trait:
        edges, form = _BANDS[ratio]
        return _banded(_numbers(self._of_household(f"current_{ratio}")), edges, form.format)

    def _age_band(self) -> Trait:
        name = "age_member" if "age_member" in self._households else "age"
        age = _numbers(self._of_household(name))
        codes = np.searchsorted(list(_AGES.values()), age, side="right")
        return _with_missing(np.where(np.isnan(age), -1, codes), pd.Index(_AGES))

    def _vintage(self) -> Trait:
        month = _month_of_survey(self._record) - _numbers(self.of_loan("age_months"))
        return _as_given(pd.Series(month // 12).astype("Int64"))

    def _own(self, column: Callable[[str], pd.Series], name: str) -> Trait:
        """Amounts go into five bands of about as many households, with round edges."""
        cells = column(name)
        given = _as_given(cells)
        if is_bool_dtype(cells) or name in _NAMES or len(given.labels) <= _MOST_AMOUNTS:
            return given
        if (
            not is_numeric_dtype(cells)
            and not cells.dropna().astype("str").str.fullmatch(_NUMBER).all()
        ):
            return given
        values = _numbers(cells)
        known = np.isfinite(values) & (self._weight > 0)
        whole = (values[known] % 1 == 0).all()
        if not known.any() or (whole and name not in _AMOUNTS and len(given.labels) <= _MOST_CODES):
            return given
        fifths = np.quantile(
            values[known], [0.2, 0.4, 0.6, 0.8], weights=self._weight[known], method="inverted_cdf"
        )
        edges = _rounded(fifths)
        return _banded(values, edges, ("{:,.12g}" if edges[-1] >= 1e4 else "{:.12g}").format)


def _rounded(edges: Floats) -> list[float]:
    """To two digits, or to more where the edges lie close together, as years do."""
    closeness = np.abs(edges).max() / (np.ptp(edges) or np.inf)
    digits = 2 + int(np.log10(max(closeness, 1)))
    return sorted({float(f"{edge:.{digits}g}") for edge in edges})


def _numbers(cells: pd.Series) -> Floats:
    return pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)


def _as_given(cells: pd.Series) -> Trait:
    codes, labels = pd.factorize(cells, sort=True)
    return _with_missing(codes, pd.Index(np.asarray(labels)))


def _banded(values: Floats, edges: Sequence[float], text: Callable[[float], str]) -> Trait:
    """A band holds its upper edge."""
    codes = np.searchsorted(edges, values * (1 - 1e-12 * np.sign(values)))
    return _with_missing(np.where(np.isnan(values), -1, codes), pd.Index(_labels(edges, text)))


def _labels(edges: Sequence[float], text: Callable[[float], str]) -> list[str]:
    inner = [f"{text(low)} to {text(high)}" for low, high in pairwise(edges)]
    return [f"up to {text(edges[0])}", *inner, f"over {text(edges[-1])}"]


def band_labels(ratio: str) -> list[str]:
    edges, form = _BANDS[ratio]
    return _labels(edges, form.format)


def _with_missing(codes: Integers, labels: pd.Index) -> Trait:
    if (codes >= 0).all():
        return Trait(codes, labels)
    texts, missing = labels.astype("str"), MISSING
    while missing in texts:
        missing = f"({missing})"
    return Trait(np.where(codes < 0, len(labels), codes), pd.Index([*texts, missing]))


def _month_of_survey(record: dict[str, Any]) -> int:
    """From January of year 0: the population's ``as_of``, or else the first scenario's start."""
    starts = [scenario["start"] for scenario in record["scenarios"].values()]
    for text in record["population"].get("as_of"), *starts:
        if date := re.search(r"(\d{4})(?:[-/ ]?Q([1-4])|[-/M](\d\d?)\b)?", str(text)):
            year, quarter, month = date.groups()
            return 12 * int(year) + min(int(month or 3 * int(quarter or 4)), 12) - 1
    raise refusal("--by vintage", "the run has no date", "Give as_of in population.toml")
