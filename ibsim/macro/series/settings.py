"""The settings that every fit on time series has: which tables, and which of their periods."""

from pathlib import Path
from typing import Annotated, Literal

import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, InstanceOf

from ibsim.macro.series.layouts import Offer, read_offers
from ibsim.macro.series.observations import within
from ibsim.tables.dialect import Dialect

PANDEMIC = "2020:2021"

Listed = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
Date = Annotated[str, BeforeValidator(lambda given: str(given))]


class SampleSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    data: Annotated[tuple[InstanceOf[pd.DataFrame] | Path, ...], Listed] = ()
    start: Date | None = None
    end: Date | None = None
    pandemic: Literal["exclude", "keep"] = "exclude"
    exclude: Annotated[tuple[Date, ...], Listed] = ()
    """Each is a period, or the first and last of several, as in ``2008Q4:2009Q2``."""
    read: Dialect = Dialect()

    def offers(self) -> list[Offer]:
        labels = [f"data_{n + 1}" if len(self.data) > 1 else "data" for n in range(len(self.data))]
        return [
            offer
            for source, label in zip(self.data, labels, strict=True)
            for offer in read_offers(source, label, self.read)
        ]

    def window(self, periods: pd.PeriodIndex) -> pd.Series:
        return within(periods, self.start, self.end, "start and end")

    def excluded(self, periods: pd.PeriodIndex) -> pd.Series:
        excluded = pd.Series(False, periods)
        for span in (*self.exclude, *[PANDEMIC] * (self.pandemic == "exclude")):
            first, _, last = span.partition(":")
            excluded |= within(periods, first, last or first, "exclude")
        return excluded
