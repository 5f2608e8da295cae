"""Our means beside a paper's and the optimum, as text and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...formats.display import counted
from ..comparison.execution.tournament import Tournament
from ..comparison.output.spreadsheets import Row
from ..comparison.output.terminal import aligned, digits_for, number
from ..comparison.statistics.sample import Sample
from ..comparison.statistics.standings import Standings
from .experiment import Paper, Part
from .published import Means, published_means

_VALUE = "value"
_PUBLISHED_DIGITS = 5  # the most that a paper prints
_GAP_DIGITS = 6


@dataclass(frozen=True)
class PublishedRow:
    """One measure on one problem."""

    problem: str
    measure: str
    optimum: float | None  # the measure at the optimal point
    ours: dict[str, Sample]
    theirs: Means


def lines_of(paper: Paper, part: Part, standings: Standings) -> list[PublishedRow]:
    published = published_means(paper.name) if part.published else {}
    return [
        PublishedRow(
            ranking.contest.name,
            measure,
            optimum,
            {label: _measured(sample, measure) for label, sample in ranking.samples.items()},
            published.get((benchmark.name, benchmark.dimension, measure), {}),
        )
        for benchmark, ranking in zip(part.tournament.benchmarks, standings.rankings, strict=True)
        for measure, optimum in {
            _VALUE: ranking.contest.optimum,
            **benchmark.optimal_outputs,
        }.items()
    ]


def as_text(part: Part, lines: Sequence[PublishedRow]) -> str:
    labels = list(lines[0].ours)
    rows = [["problem", "from", "optimum", *labels]]
    for line in lines:
        digits = digits_for([line.optimum, *(sample.mean for sample in line.ours.values())])
        if line.optimum:  # the gap to it is what matters, and the first digits are alike
            digits = max(digits, _GAP_DIGITS)
        name = line.problem if line.measure == _VALUE else f"  {line.measure}"
        means = [
            number(sample.mean, digits) + "*" * _is_partial(sample) for sample in line.ours.values()
        ]
        rows.append([name, "ours" * part.published, number(line.optimum, digits), *means])
        if line.theirs:
            means = [number(line.theirs.get(label), _PUBLISHED_DIGITS) for label in labels]
            rows.append(["", "paper", "", *means])
    text = [f"{part.name}. {part.title}", _settings(part.tournament), aligned(rows, names=2)]
    if any(_is_partial(sample) for line in lines for sample in line.ours.values()):
        text.append("* Some runs found no feasible point; this is the mean of the others, if any.")
    return "\n".join(text)


def as_rows(lines: Sequence[PublishedRow]) -> Iterator[Row]:
    for line in lines:
        for label, sample in line.ours.items():
            yield {
                "problem": line.problem,
                "measure": line.measure,
                "algorithm": label,
                "optimum": line.optimum,
                "feasible": len(sample.values),
                "mean": sample.mean,
                "sd": sample.deviation,
                "paper_mean": line.theirs.get(label),
            }


def _measured(sample: Sample, measure: str) -> Sample:
    if measure == _VALUE:
        return sample
    return replace(
        sample, runs=[replace(run, value=run.outputs.get(measure)) for run in sample.runs]
    )


def _is_partial(sample: Sample) -> bool:
    return len(sample.values) < len(sample.runs)


def _settings(tournament: Tournament) -> str:
    def budgets(effort: float) -> str:
        distinct = sorted({round(each.budget * effort) for each in tournament.benchmarks})
        return " or ".join(f"{budget:,}" for budget in distinct)

    favoured = "".join(
        f"; {each.label} {budgets(each.effort)}" for each in tournament.specs if each.effort != 1
    )
    return f"Means of {counted(tournament.seeds, 'seed')} after {budgets(1)} evaluations{favoured}"
