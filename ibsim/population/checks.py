"""Turn three tables into a ``Sample``, or report all that is wrong with them at once."""

from collections.abc import Mapping
from difflib import get_close_matches

import pandas as pd

from ibsim.errors import InputError, Notes, Problem
from ibsim.population.oddities import note_oddities
from ibsim.population.replicates import REPLICATES, replicate_weights
from ibsim.population.sample import About, Sample
from ibsim.population.schema import HIGHEST_MORTGAGE_RATE, OWN_ID, TABLES
from ibsim.tables.columns import Column, is_empty, labelled, parse_column, percent_remedy
from ibsim.tables.table import Table, as_text

_STORED_AS = {"integer": "Int64", "boolean": "boolean", "category": "str"}


def checked_sample(tables: Mapping[str, Table], about: About) -> Sample:
    notes, problems, frames = Notes(), [], {}
    for name, columns in TABLES.items():
        frames[name], found = _parse(tables[name], columns, notes)
        notes.include(tables[name].notes)
        problems += found
    problems += _household_problems(tables["households"], frames["households"])
    for name in OWN_ID:
        problems += _link_problems(tables[name], frames[name], name, frames["households"])
    problems += _loan_problems(tables["loans"], frames["loans"])
    if problems:
        raise InputError(*problems)
    ordered = _in_order(frames)
    replicates = None
    if REPLICATES in tables:
        replicates = replicate_weights(tables[REPLICATES], ordered["households"], notes)
    hashes = {table.name: table.sha256 for table in tables.values()}
    sample = Sample(
        **ordered, about=about, notes=notes, hashes=hashes, replicate_weights=replicates
    )
    note_oddities(sample)
    return sample


def _parse(
    table: Table, columns: tuple[Column, ...], notes: Notes
) -> tuple[pd.DataFrame, list[Problem]]:
    known = [column.name for column in columns]
    extra = [name for name in table.frame if name not in known]
    parsed, problems = {}, []
    for column in columns:
        if column.name in table.frame:
            parsed[column.name], found = parse_column(table, column)
            problems += found
            continue
        alike = get_close_matches(column.name, extra, n=1, cutoff=0.8)
        if column.required:
            remedy = f"Rename column {alike[0]}" if alike else f"Add it ({column.description})"
            problems.append(Problem(table.name, f"column {column.name} is missing", remedy))
        elif alike:
            notes.warn(f"{table.name}: {alike[0]} is only a cohort. Is it meant as {column.name}?")
    cohorts = {table.spelling[name].strip(): _cohort(table, name) for name in extra}
    return pd.DataFrame(parsed | cohorts, index=table.frame.index), problems


def _cohort(table: Table, name: str) -> pd.Series:
    cells = labelled(table, name) if name in table.labels else table.frame[name]
    if cells.dtype in (object, "str", "category"):
        return as_text(cells)
    return cells


def _all_or_none(table: Table, name: str) -> list[Problem]:
    empty = is_empty(table, name)
    if empty.all():
        return []
    remedy = "Fill in every row, or leave the column out"
    return table.blame(name, empty, "is not allowed here", remedy)


def _keys(households: pd.DataFrame) -> list[str]:
    has_implicates = "implicate" in households and households["implicate"].notna().any()
    return ["household_id", "implicate"] if has_implicates else ["household_id"]


def _duplicates(table: Table, frame: pd.DataFrame, keys: list[str], name: str) -> list[Problem]:
    ids = frame[keys].dropna()
    repeated = ids.duplicated()
    if not repeated.any():
        return []
    first = ids.index[(ids == ids[repeated].iloc[0]).all(axis=1)][0]
    fault = f"is a duplicate of the id in row {first}"
    return table.blame(name, repeated, fault, "Remove the repeated row, or give it its own id")


def _household_problems(table: Table, households: pd.DataFrame) -> list[Problem]:
    if households.empty:
        return [Problem(table.name, "there are no households", "Add a row for each")]
    problems = _all_or_none(table, "weight") + _all_or_none(table, "implicate")
    if "weight" in households and (households["weight"] == 0).all():
        problems.append(Problem(table.name, "every weight is 0", "Give weights, or leave them out"))
    if "household_id" in households:
        problems += _duplicates(table, households, _keys(households), "household_id")
    return problems


def _link_problems(
    table: Table, frame: pd.DataFrame, name: str, households: pd.DataFrame
) -> list[Problem]:
    problems = _all_or_none(table, OWN_ID[name]) + _all_or_none(table, "implicate")
    if "household_id" not in frame or "household_id" not in households:
        return problems
    keys = _keys(frame)
    if OWN_ID[name] in frame:
        problems += _duplicates(table, frame, [*keys, OWN_ID[name]], OWN_ID[name])
    if not set(keys) <= set(_keys(households)):
        remedy = "Add it to households, or remove it here"
        return [*problems, Problem(table.name, "households has no column implicate", remedy)]
    links = frame[keys].dropna()
    found = pd.MultiIndex.from_frame(links).isin(pd.MultiIndex.from_frame(households[keys]))
    fault = f"is not in households{' with this implicate' * (len(keys) > 1)}, so this is an orphan"
    remedy = f"Add the household, correct the id, or remove the {name.removesuffix('s')}"
    return problems + table.blame("household_id", pd.Series(~found, links.index), fault, remedy)


def _loan_problems(table: Table, given: pd.DataFrame) -> list[Problem]:
    loans = given.reindex(columns=[column.name for column in TABLES["loans"]])
    no_term, no_payment = is_empty(table, "months_remaining"), is_empty(table, "payment")
    if "months_remaining" not in given and "payment" not in given:
        fault = "columns months_remaining and payment are both missing"
        return [Problem(table.name, fault, "Add one of them")]
    rules = (
        (
            "months_remaining",
            no_term & no_payment & (loans["balance"] > 0),
            "leaves the loan with neither months_remaining nor payment",
            "Give one of them",
        ),
        (
            "payment",
            (loans["amortisation"] == "negative") & no_payment & ~no_term,
            "is not allowed for negative amortisation",
            "Give the monthly payment",
        ),
        (
            "months_to_reset",
            (loans["rate_type"] == "hybrid") & is_empty(table, "months_to_reset"),
            "is not allowed for a hybrid loan",
            "Give the payments left at the fixed rate",
        ),
        *(
            (
                name,
                (loans["kind"] != "consumer") & loans[name].between(HIGHEST_MORTGAGE_RATE, 1),
                "is too high for a mortgage",
                percent_remedy(name, 0.9),
            )
            for name in ("rate", "margin", "rate_floor")
        ),
        (
            "rate_floor",
            loans["rate_floor"] > loans["rate_cap"],
            "is above rate_cap",
            "Correct one of the two",
        ),
    )
    return [problem for rule in rules for problem in table.blame(*rule)]


def _in_order(frames: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Give every member and loan its implicate and id, settle the types, and sort."""
    keys = _keys(frames["households"])
    id_type = "int64" if _are_integers(frames["households"]["household_id"]) else "str"
    ordered = {}
    for name, frame in frames.items():
        optional = [column for column in ("implicate", OWN_ID.get(name)) if column in frame]
        frame = frame.drop(columns=[column for column in optional if frame[column].isna().all()])
        if len(keys) > 1 and "implicate" not in frame:
            frame = frame.merge(frames["households"][keys], on="household_id")
        present = [column for column in TABLES[name] if column.name in frame]
        types = {c.name: _STORED_AS[c.kind] for c in present if c.kind in _STORED_AS}
        ordered[name] = _sorted(frame.astype(types | {"household_id": id_type}), keys, name)
    return ordered


def _sorted(frame: pd.DataFrame, keys: list[str], name: str) -> pd.DataFrame:
    own_id = OWN_ID.get(name)
    if own_id and own_id not in frame:
        # Number rows in the order of their content, so that shuffling them changes nothing.
        content = [column.name for column in TABLES[name] if column.name in frame]
        frame = frame.sort_values(content + sorted(set(frame) - set(content)))
        frame.insert(1, own_id, frame.groupby(keys).cumcount() + 1)
    elif own_id and _are_integers(frame[own_id]):
        frame = frame.astype({own_id: "int64"})
    return frame.sort_values([*keys, own_id] if own_id else keys).reset_index(drop=True)


def _are_integers(ids: pd.Series) -> bool:
    """Whether the ids can be integers and stay what they are: 17 can, 007 cannot."""
    return bool(ids.str.fullmatch(r"0|-?[1-9][0-9]{0,17}").all())
