"""The papers: their models standing alone, and their published figures worked out again.

Each is a module of ``ibsim.replication`` with a function ``replicate``. A model's module also has
``EXPERIMENTS``, of which the first is the default.
"""

import inspect
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from ibsim.api import Location
from ibsim.errors import refusal, suggest
from ibsim.parameters.models import model_names, model_parameters
from ibsim.reporting.findings import Findings, check_findings_destination
from ibsim.study.stages import Progress

_WITHOUT_A_MODEL = ("ecb", "projections")


def _paper(name: str, choices: list[str]) -> ModuleType:
    if name not in choices:
        raise refusal(name, "there is no such paper", suggest(name, choices))
    return import_module(f"ibsim.replication.{name}")


def experiments(name: str) -> dict[str, str]:
    """What ``model`` can run, with a line on each."""
    found = _paper(name, model_names()).EXPERIMENTS
    return {key: (inspect.getdoc(run) or "").partition("\n")[0] for key, run in found.items()}


def model(
    name: str,
    experiment: str | None = None,
    *,
    preset: str | None = None,
    set: Mapping[str, float | str] | None = None,
    out: Location | None = None,
) -> Findings:
    """Solve one of the structural models by itself, and run one of its experiments."""
    known = _paper(name, model_names()).EXPERIMENTS
    experiment = experiment or next(iter(known))
    if experiment not in known:
        fault = f"{name} has no such experiment"
        raise refusal(f"experiment {experiment}", fault, suggest(experiment, known))
    parameters = model_parameters(name, preset, set)
    if out is not None:
        check_findings_destination(Path(out))
    findings: Findings = known[experiment](parameters)
    findings.tables.setdefault("parameters", pd.DataFrame(parameters.table()))
    if out is not None:
        findings.write(Path(out))
    return findings


def replicate(
    name: str = "ecb",
    *,
    households: int | None = None,
    paths: int | None = None,
    data: Location | None = None,
    out: Location | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Work out a paper's published figures again, and return them beside ours."""
    work = _paper(name, [*_WITHOUT_A_MODEL, *model_names()]).replicate
    given: dict[str, Any] = {"households": households, "paths": paths, "data": data}
    given = {key: value for key, value in given.items() if value is not None}
    if unused := sorted(given.keys() - inspect.signature(work).parameters.keys()):
        raise refusal(f"setting, {unused[0]}", f"{name} has no use for this", "Leave it out")
    if out is not None:
        check_findings_destination(Path(out))
    findings: Findings = work(progress, **given)
    if out is not None:
        findings.write(Path(out))
    return findings.tables["replication"]
