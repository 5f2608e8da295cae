"""What each question gives the page. All text in it is plain, and the page escapes it."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure


@dataclass(frozen=True)
class ReportCell:
    text: str
    note: str = ""  # in small print below the text
    alert: bool = False
    shade: float | None = None  # from 0 to 1
    position: float | None = None  # of a mark on a line, from 0 to 1
    detail: str = ""  # unfolds


@dataclass(frozen=True)
class ReportTable:
    headings: list[str]
    rows: list[list[ReportCell]]


@dataclass(frozen=True)
class Plot:
    name: str
    description: str
    figure: Figure
    wide: bool = False


@dataclass
class Answer:
    verdict: str
    notes: list[str] = field(default_factory=list)
    tables: list[ReportTable] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    method: str = ""
