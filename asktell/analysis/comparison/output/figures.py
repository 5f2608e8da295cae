"""A comparison's convergence curves, box plots and ratings, for screen and print."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ....formats.atomic import write_atomically
from ....formats.display import escaped
from ...axis_limits import drawable, suits_logarithms
from ..results import Contest, marks
from ..statistics.standings import ProblemRanking, Standings
from .curves import median_curve, quartile_curves

_COLUMNS, _PANELS = 4, 16  # of one file
_LEAST_GAP = 1e-16  # an exact hit has no logarithm, and 1e-300 would flatten all other curves
_DASHES = ("-", "--", ":", "-.")


@contextmanager
def _style() -> Iterator[None]:
    # A user's matplotlibrc could send the names through TeX. Publishers refuse Type 3 fonts.
    settings = {"pdf.fonttype": 42, "svg.hashsalt": "asktell"}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def figures_of(standings: Standings) -> dict[str, Figure]:
    figures = {}
    with _style():
        for start in range(0, len(standings.rankings), _PANELS):
            rankings = standings.rankings[start : start + _PANELS]
            page = f"-{start // _PANELS + 1}" if start else ""
            figures[f"convergence{page}"] = figure = _grid(rankings, _convergence)
            lines, labels = figure.axes[0].get_lines(), standings.labels
            figure.legend(lines, labels, loc="outside right upper", frameon=False)
            figures[f"boxes{page}"] = _grid(rankings, _boxes)
        if len(standings.table) > 1:
            figures["ratings"] = _ratings(standings)
    return figures


def draw_figures(standings: Standings, folder: Path) -> None:
    for name, figure in figures_of(standings).items():
        for kind in ("png", "pdf", "svg"):
            write_atomically(folder / f"{name}.{kind}", rendered(figure, kind))


def rendered(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with _style():
        figure.savefig(image, format=kind, dpi=110, metadata=undated)
    figure.set_layout_engine("none")  # laying it out again would take most of the time
    return image.getvalue()


def _grid(
    rankings: Sequence[ProblemRanking], draw: Callable[[Axes, ProblemRanking], None]
) -> Figure:
    rows = -(-len(rankings) // _COLUMNS)
    columns, labels = -(-len(rankings) // rows), rankings[0].samples
    width = 3.6 * columns + 2.4 + 0.06 * max(map(len, labels))
    height = max(2.8, 0.22 * len(labels) + 0.8) * rows + 0.8
    figure = Figure(figsize=(width, height), layout="constrained")
    for index, ranking in enumerate(rankings, 1):
        axes = figure.add_subplot(rows, columns, index)
        axes.set_title(escaped(ranking.contest.name, 60), parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        if not any(sample.values for sample in ranking.samples.values()):
            axes.text(0.5, 0.5, "no feasible point", ha="center", transform=axes.transAxes)
        draw(axes, ranking)
    return figure


def _convergence(axes: Axes, ranking: ProblemRanking) -> None:
    curves = [
        _plotted(ranking.contest, median_curve(sample)) for sample in ranking.samples.values()
    ]
    if _wants_logarithms(curves):
        axes.set_yscale("log")
        axes.minorticks_off()
    for index, (label, sample) in enumerate(ranking.samples.items()):
        style = _DASHES[index % len(_DASHES)]  # tells them apart in black and white
        evaluations = marks(sample.runs[0].budget)
        axes.plot(evaluations, curves[index], style, color=f"C{index}", label=label)
        low, high = (_plotted(ranking.contest, edge) for edge in quartile_curves(sample))
        axes.fill_between(evaluations, low, high, color=f"C{index}", alpha=0.15, linewidth=0)
    axes.locator_params(axis="x", nbins=4, integer=True)
    axes.set_xlabel("evaluations")
    axes.set_ylabel(f"median {_measure(ranking.contest)}", parse_math=False)


def _boxes(axes: Axes, ranking: ProblemRanking) -> None:
    samples = [_plotted(ranking.contest, sample.values) for sample in ranking.samples.values()]
    if _wants_logarithms(samples):
        axes.set_yscale("log")
        axes.minorticks_off()
    drawn = axes.boxplot(samples, patch_artist=True, medianprops={"color": "black"})
    for index, box in enumerate(drawn["boxes"]):
        box.set_facecolor(f"C{index}")
    labels = [
        label if len(each.values) == len(each.runs) else f"{label} ({len(each.values)} feasible)"
        for label, each in ranking.samples.items()
    ]
    axes.set_xticks(range(1, len(labels) + 1), labels, rotation=40, ha="right")
    axes.set_ylabel(_measure(ranking.contest), parse_math=False)


def _ratings(standings: Standings) -> Figure:
    table = standings.table[::-1]
    figure = Figure(figsize=(7, 1 + 0.3 * len(table)), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    for place, standing in enumerate(table):
        colour = f"C{standings.labels.index(standing.label)}"
        axes.plot(standing.rating.interval, [place, place], "|-", color=colour)
        axes.plot(standing.rating.value, place, "o", color=colour)
    axes.set_yticks(range(len(table)), [standing.label for standing in table])
    axes.set_ylim(-0.6, len(table) - 0.4)
    axes.set_xlabel("Glicko-2 rating, with its 99.7% interval")
    return figure


def _plotted(contest: Contest, values: Sequence[float | None]) -> NDArray[np.float64]:
    points = drawable(np.array(values, dtype=float))
    if contest.optimum is not None:
        gaps = contest.optimum - points if contest.maximize else points - contest.optimum
        points = np.maximum(gaps, _LEAST_GAP)
    return points


def _wants_logarithms(series: Sequence[NDArray[np.float64]]) -> bool:
    values = np.concatenate(series)
    values = values[~np.isnan(values)]
    return bool(len(values) and suits_logarithms(values.min(), values.max(), 30))


def _measure(contest: Contest) -> str:
    return escaped(contest.objective, 60) if contest.optimum is None else "gap to the optimum"
