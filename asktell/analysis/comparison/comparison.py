"""A finished comparison, as a Python caller or a notebook sees it."""

import base64
import html
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import require_extra
from .output import terminal
from .output.folder import without_figures, write_files
from .output.latex import latex_tables
from .output.spreadsheets import Row, sheets_of
from .statistics.standings import Standings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ComparisonResult:
    def __init__(self, standings: Standings) -> None:
        self._standings = standings

    @cached_property
    def tables(self) -> dict[str, list[Row]]:
        """`runs`, `summary`, `ranking` and `convergence`, as rows that a DataFrame takes."""
        return {name: list(rows) for name, rows in sheets_of(self._standings).items()}

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        require_extra("report", "matplotlib", "Drawing the figures")
        from .output.figures import figures_of

        return figures_of(self._standings)

    @property
    def latex(self) -> str:
        return latex_tables(self._standings)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `asktell compare` writes."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        write_files(self._standings, Path(folder))

    def __repr__(self) -> str:
        return terminal.all_tables(self._standings)

    def _repr_html_(self) -> str:
        parts = [_html_table(*table) for table in terminal.all_cells(self._standings)]
        if len(self._standings.table) > 1:
            parts += [f"<p>{html.escape(x)}</p>" for x in terminal.cautions(self._standings)]
        if not without_figures():
            from .output.figures import rendered

            for name, figure in self.figures.items():
                image = base64.b64encode(rendered(figure, "png")).decode()
                parts.append(f'<img alt="{name}" src="data:image/png;base64,{image}">')
        return "\n".join(parts)


def _html_table(title: str, rows: list[list[str]]) -> str:
    tags = ["th", *["td"] * (len(rows) - 1)]
    lines = (
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(tags, rows, strict=True)
    )
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><caption>{html.escape(title)}</caption>{body}</table>"
