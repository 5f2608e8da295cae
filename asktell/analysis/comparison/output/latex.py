"""A comparison's tables for a paper. They need no LaTeX package."""

import re

from ..statistics.standings import Standings
from .terminal import all_cells

_ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "#$%&_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*`"}  # which the end of a row would take as its own
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "}
)
_NUMBER = re.compile(r"(-?[\d.]+)(?:e([-+]?\d+))?")


def latex_tables(standings: Standings) -> str:
    return "\n".join(_table(title, rows) for title, rows in all_cells(standings))


def _table(title: str, rows: list[list[str]]) -> str:
    heading, *body = (
        " & ".join([name.translate(_ESCAPES), *map(_cell, cells)]) + r" \\" for name, *cells in rows
    )
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{title.translate(_ESCAPES)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
        *(r"\hline", heading, r"\hline", *body, r"\hline"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _cell(text: str) -> str:
    if not (match := _NUMBER.fullmatch(text)):
        return text.translate(_ESCAPES)
    return rf"${match[1]} \times 10^{{{int(match[2])}}}$" if match[2] else f"${match[1]}$"
