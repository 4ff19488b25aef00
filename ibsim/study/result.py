"""What a run gives back, and its folder on disk."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ibsim.tables.folders import check_destination, staged
from ibsim.tables.write import write_csv

FORMAT_VERSION = 1
_CSV = (
    "summary",
    "capital",
    "bands",
    "timeline",
    "new_lending",
    "effects",
    "lending",
    "sweep",
    "relief",
    "banks",
    "bridge",
    "survey_error",
    "likelihood",
    "attribution",
    "tail",
    "scenario",
)
_PARQUET = ("paths", "households", "loans", "lenders")


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The tables of a run. Each is also the file of that name in the run folder."""

    summary: pd.DataFrame
    capital: pd.DataFrame
    bands: pd.DataFrame
    timeline: pd.DataFrame
    paths: pd.DataFrame
    households: pd.DataFrame
    loans: pd.DataFrame
    record: dict[str, Any]
    """The contents of ``run.json``: settings, assumptions, warnings, versions and timings."""
    banks: pd.DataFrame | None = None
    bridge: pd.DataFrame | None = None
    lenders: pd.DataFrame | None = None
    survey_error: pd.DataFrame | None = None
    likelihood: pd.DataFrame | None = None
    attribution: pd.DataFrame | None = None
    tail: pd.DataFrame | None = None
    scenario: pd.DataFrame | None = None
    """The path that ``reverse`` found."""
    new_lending: pd.DataFrame | None = None
    """This and the rest come from ``caps``, each where the study calls for it."""
    effects: pd.DataFrame | None = None
    lending: pd.DataFrame | None = None
    sweep: pd.DataFrame | None = None
    relief: pd.DataFrame | None = None

    def __repr__(self) -> str:
        policies = [] if self.effects is None else ["policy", "round"]
        shown = ["scenario", *policies, "year", "pd", "lgd", "loss_rate", "cet1_ratio"]
        return self.summary[shown].to_string(index=False)


def check_run_destination(folder: Path) -> None:
    check_destination(folder, "an ibsim run", _is_run)


def _is_run(folder: Path) -> bool:
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        return "format_version" in record and "ibsim" in record["versions"]
    except (OSError, ValueError, KeyError, TypeError):
        return False


def write_run(result: Result, report: str, folder: Path) -> None:
    check_run_destination(folder)
    with staged(folder, ours={f"{name}.csv" for name in _CSV}) as draft:
        for name in _CSV:
            if (table := getattr(result, name)) is not None:
                write_csv(table, draft / f"{name}.csv")
        for name in _PARQUET:
            if (table := getattr(result, name)) is not None:
                table.to_parquet(draft / f"{name}.parquet", index=False)
        (draft / "report.html").write_text(report, encoding="utf-8")
        record = json.dumps(result.record, indent=1, ensure_ascii=False, allow_nan=False)
        (draft / "run.json").write_text(record + "\n", encoding="utf-8")
