"""What a page is made of. Text is plain, and is escaped when it is laid out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ibsim.reporting.style import Chart


@dataclass(frozen=True)
class Text:
    text: str
    quiet: bool = False


@dataclass(frozen=True)
class TextTable:
    """A row of one cell is a heading for the rows below it."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1


@dataclass(frozen=True)
class Charts:
    by_name: dict[str, Chart]
    columns: int = 2
    legend: dict[str, str] = field(default_factory=dict)
    """The colour of each scenario."""


Block = Text | TextTable | Charts


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]
