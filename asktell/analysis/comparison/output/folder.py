"""Writing a comparison's files."""

import re
from pathlib import Path

from ....errors import InputError, require_extra
from ....formats.atomic import write_atomically
from ..statistics.standings import Standings
from .latex import latex_tables
from .spreadsheets import write_sheets

_FIGURE = re.compile(r"(convergence|boxes|ratings)(-\d+)?\.(png|pdf|svg)")


def without_figures() -> str | None:
    """What to install, if figures cannot be drawn."""
    try:
        require_extra("report", "matplotlib", "Drawing the figures")
    except InputError as error:
        return str(error)
    return None


def write_files(standings: Standings, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if _FIGURE.fullmatch(path.name):  # it may show other settings, and not be drawn again
            path.unlink()
    write_sheets(standings, folder)
    write_atomically(folder / "tables.tex", latex_tables(standings).encode(errors="replace"))
    if not without_figures():
        from .figures import draw_figures

        draw_figures(standings, folder)
