"""The answers as one HTML page that loads nothing."""

import base64
import hashlib
import io
import time
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ... import __version__
from ...formats.display import counted
from ...study.spending.wording import in_cost
from . import drawing
from .answer import Chooser, Plot
from .history import History
from .questions import answers

_SIGNATURE = b'<meta name="generator" content="asktell'  # near the top of every page
_MOST_PLOTS = 12


def render(title: str, history: History, *, live: bool = False) -> bytes:
    with drawing.house_style():
        found = answers(history, _MOST_PLOTS)
        scripted = live or any(each.chooser for each in found.values())
        content = {"answers": found, "pictures": _pictures, "chooser_data": _chooser_data}
        return _filled(title, live, scripted, status=history.status, used=_used(history), **content)


def _used(history: History) -> str:
    count, budget = history.status["evaluations"], history.status["budget"]
    if not history.problem.fidelities:
        return f"{count:,} of {budget:,} evaluations"
    cost = in_cost(history.status["spent"])
    return f"{cost} of {budget:,} in cost, with {counted(count, 'evaluation')}"


def render_notice(title: str, notice: str) -> bytes:
    """A live page for a study that cannot be read just now."""
    return _filled(title, True, True, status=None, notice=notice)


def is_replaceable(path: Path) -> bool:
    """Whether nothing would be lost by writing a page here."""
    if not path.is_file():
        return not path.exists()
    with path.open("rb") as file:
        head = file.read(200)
    return not head or _SIGNATURE in head


def _filled(title: str, live: bool, scripted: bool, **content: Any) -> bytes:
    folder = files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    # The page's policy lets no other script run than the one with this hash.
    script = (folder / "chooser.js").read_text(encoding="utf-8") if scripted else ""
    page = environment.get_template("page.html").render(
        title=title,
        live=live,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
        written=time.strftime("%Y-%m-%d %H:%M:%S %Z"),
        **content,
    )
    return page.encode(errors="replace")  # a file's name need not be UTF-8


def _chooser_data(chooser: Chooser) -> dict[str, Any]:
    """Each name is given once, and designs refer to it by its place."""
    names: dict[str, int] = {}
    designs = [
        {
            "id": each.id,
            "name": each.name,
            "values": each.values,
            "shown": [[names.setdefault(name, len(names)), *rest] for name, *rest in each.shown],
        }
        for each in chooser.choices
    ]
    return {
        "designs": designs,
        "names": list(names),
        "variables": chooser.variables,
        "preferred": chooser.preferred,
    }


def _marks(plot: Plot) -> list[Any] | None:
    """As shares of the picture that was just drawn, from its top left."""
    if plot.marks is None:
        return None
    to_figure = plot.figure.axes[0].transData + plot.figure.transFigure.inverted()
    shares = to_figure.transform(plot.marks.reshape(-1, 2)) * [1, -1] + [0, 1]
    return list(np.nan_to_num(shares).clip(-1, 2).round(4).reshape(plot.marks.shape).tolist())


def _pictures(plot: Plot) -> list[dict[str, Any]]:
    """The plot as it is and, if it is wide, laid out again for a phone."""
    pictures = []
    for width, height in (drawing.WIDE, drawing.NARROW) if plot.wide else (drawing.SMALL,):
        plot.figure.set_size_inches(width, height)
        svg = io.BytesIO()
        plot.figure.savefig(svg, format="svg", dpi=170, metadata={"Date": None})
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
        size = {"width": int(100 * width), "height": int(100 * height)}
        pictures.append({"source": source, "marks": _marks(plot), **size})
    return pictures
