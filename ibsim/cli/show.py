"""What the commands print."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from ibsim import Findings, Population, Result

_MOST_ROWS = 150


def _console(stderr: bool = False) -> Console:
    """Users' text is never read as markup, and a file or pipe is not held to 80 columns."""
    width = None if Console(stderr=stderr).is_terminal else 160
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    console = _console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:

        def update(stage: str, done: int, steps: int) -> None:
            if done == 0:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=steps or None)
            bar.update(bar.task_ids[0], completed=done)

        yield update


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for number, header in enumerate(headers):
        grid.add_column(
            header, justify="left" if number < text_columns else "right", overflow="fold"
        )
    for row in rows:
        grid.add_row(*row)
    _console().print(grid, "")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _console(stderr=True).print(f"Warning: {warning}", soft_wrap=True)


def result(run: Result, folder: Path) -> None:
    settings = run.record["settings"]
    kind = "synthetic " * run.record["population"]["synthetic"]
    print(
        f"{settings['country']}: {settings['households']:,} {kind}households, "
        f"{settings['paths']:,} paths, {settings['months']} months, method {settings['method']}\n"
    )
    table(
        ("Scenario", "Year", "Jobless", "PD", "(raw)", "LGD", "(raw)", "Loss", "CET1"),
        (
            (
                row.scenario,
                f"{row.year}" if row.months == 12 else f"{row.year} ({row.months} months)",
                f"{row.unemployment_rate:.1%}",
                *(f"{pd:.2%}" for pd in (row.pd, row.pd_raw)),
                *(f"{lgd:.1%}" for lgd in (row.lgd, row.lgd_raw)),
                f"{row.loss_rate:.3%}",
                "-" if math.isnan(row.cet1_ratio) else f"{row.cet1_ratio:.2%}",
            )
            for row in run.summary[run.summary["round"] == 0].itertuples()
        ),
    )
    _scenarios(run)
    _comparisons(run)
    warn(run.record["warnings"])
    print(f"Wrote {folder}. Open {folder / 'report.html'} for the charts and the assumptions.")


def _scenarios(run: Result) -> None:
    if run.attribution is not None:
        table(
            ("Scenario", "Driver", "Change in loss", "Error", "Share"),
            (
                (
                    r.scenario,
                    r.driver,
                    f"{r.loss_rate_change:+.3%}",
                    f"{r.loss_rate_change_se:.3%}",
                    f"{r.share:.0%}",
                )
                for r in run.attribution.itertuples()
            ),
            text_columns=2,
        )
    for row in (
        () if run.likelihood is None else run.likelihood.query("conditions > 0").itertuples()
    ):
        print(f"{row.scenario} is {row.distance:.1f} standard deviations from the SVAR's forecast.")
    if found := run.record.get("reverse"):
        print(
            f"It brings a {found['figure']} of {found['reached']:.3%}. That or worse has a "
            f"probability of about {found['probability_this_way']:.2g}. See scenario.csv."
        )
    print()


def _comparisons(run: Result) -> None:
    from ibsim.reporting import policies, rule_sets

    for shown in (*policies.headline_tables(run), *rule_sets.tables(run)):
        print(f"{shown.title}\n")
        table(shown.headers, shown.rows)


def frame(rows: pd.DataFrame) -> None:
    """Any table, with its leading columns of text to the left."""
    from ibsim.reporting.findings import cell_text

    numeric = [kind.kind in "fiu" for kind in rows.dtypes]
    table(
        [str(name).replace("_", " ").capitalize() for name in rows],
        ([cell_text(cell) for cell in row] for row in rows.itertuples(index=False)),
        [*numeric, True].index(True),
    )


def findings(found: Findings, folder: Path | None, columns: list[str] | None = None) -> None:
    """The first table is the answer. The others are in the folder."""
    print(f"{found.title}\n\n{found.lead}\n")
    first = next(iter(found.tables.values()))
    frame(first[columns or first.columns].head(_MOST_ROWS))
    if len(first) > _MOST_ROWS:
        print(f"{len(first) - _MOST_ROWS:,} more rows are in the folder that --out names.")
    warn(found.notes.warnings)
    if folder:
        print(f"Wrote {folder}. Open {folder / 'report.html'} for the charts and every table.")


def population(checked: Population, verdict: str) -> None:
    from ibsim.reporting.import_report import shown_figures

    if checked.source:
        print(f"{checked.source}\n")
    if len(checked.rows):
        counts = ((r.table, r.outcome, r.reason, f"{r.rows:,}") for r in checked.rows.itertuples())
        table(("Source", "Outcome", "Why", "Rows"), counts, text_columns=3)
    table(("Weighted total", ""), ((name, f"{v:,.0f}") for name, v in checked.totals.items()))
    figures = shown_figures(checked.figures)
    table([name.capitalize() for name in figures], figures.to_numpy())
    if len(checked.imputed):
        rows = ((row.column, row.method, f"{row.rows:,}") for row in checked.imputed.itertuples())
        table(("Imputed", "How", "Rows"), rows, text_columns=2)
    warn(checked.warnings)
    print(verdict)


def listing(topic: str, rows: pd.DataFrame) -> None:
    if topic != "parameters":
        table([name.capitalize() for name in rows], rows.to_numpy(), len(rows.columns))
        return
    for row in rows.itertuples():
        value = "not set" if math.isnan(row.value) else f"{row.value:g}"
        print(f"{row.name} = {value}  [{row.unit}]\n    {row.description}.\n    {row.source}.")
