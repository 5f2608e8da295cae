"""The verdict on a comparison. Every test is of an algorithm against the first one named."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..results import Contest
from .rating import Rating, rated
from .sample import RunMerit, Sample
from .significance import LEVEL, friedman, holm, rank_sum, ranks_of, signed_rank


@dataclass(frozen=True)
class Test:
    p: float
    adjusted: float  # by Holm's method, over the algorithms that are tested against the first
    lead: float  # positive where the algorithm did better than the first

    @property
    def verdict(self) -> str:
        return "unclear" if self.adjusted >= LEVEL else "better" if self.lead > 0 else "worse"


@dataclass(frozen=True)
class ProblemRanking:
    """A contest, judged."""

    contest: Contest
    samples: dict[str, Sample]
    tests: dict[str, Test]  # rank-sum; none with a single seed

    @classmethod
    def of(cls, contest: Contest) -> Self:
        samples = {label: Sample(runs, contest.maximize) for label, runs in contest.runs.items()}
        first, *others = samples
        outcomes = {
            label: rank_sum(samples[first].merits, samples[label].merits)
            for label in (others if contest.seeds > 1 else ())
        }
        return cls(contest, samples, _corrected(outcomes))


@dataclass(frozen=True)
class Standing:
    label: str
    rank: float  # Friedman's: the mean over the blocks
    rating: Rating
    verdicts: list[str]  # of the rank-sum test on each problem
    rank_sums: tuple[float, float] | None  # R+ and R− of the signed-rank test
    test: Test | None


@dataclass(frozen=True)
class Standings:
    rankings: list[ProblemRanking]
    table: list[Standing]  # best first
    blocks: int  # what is paired: the problems, or with only one, its seeds
    friedman: float | None

    @classmethod
    def of(cls, contests: Sequence[Contest], draw: float = 0.0) -> Self:
        """In the ratings, feasible results that are less than `draw` apart are a draw."""
        rankings = [ProblemRanking.of(contest) for contest in contests]
        first, *others = labels = list(rankings[0].samples)
        if len(rankings) > 1:
            merits = {
                label: [ranking.samples[label].merit for ranking in rankings] for label in labels
            }
        else:
            merits = {label: rankings[0].samples[label].merits for label in labels}
        ranks = np.array([ranks_of(block) for block in zip(*merits.values(), strict=True)])
        signed = {
            label: signed_rank(list(map(RunMerit.lead_over, merits[label], merits[first])))
            for label in (others if len(ranks) > 1 else ())
        }
        tests = _corrected({label: (p, won - lost) for label, (p, won, lost) in signed.items()})
        table = [
            Standing(
                label,
                float(rank),
                rated(_scores(label, rankings, draw)),
                [ranking.tests[label].verdict for ranking in rankings if label in ranking.tests],
                signed[label][1:] if label in signed else None,
                tests.get(label),
            )
            for label, rank in zip(labels, ranks.mean(axis=0), strict=True)
        ]
        table.sort(key=lambda standing: (standing.rank, -standing.rating.value))
        return cls(rankings, table, len(ranks), friedman(ranks))

    @property
    def labels(self) -> list[str]:
        """In the order that they were named."""
        return list(self.rankings[0].samples)


def _corrected(outcomes: dict[str, tuple[float, float]]) -> dict[str, Test]:
    adjusted = holm([p for p, _ in outcomes.values()])
    return {
        label: Test(p, corrected, lead)
        for (label, (p, lead)), corrected in zip(outcomes.items(), adjusted, strict=True)
    }


def _scores(label: str, rankings: Sequence[ProblemRanking], draw: float) -> list[float]:
    """On each problem, run k plays run k of every other algorithm."""
    scores = []
    for ranking in rankings:
        for opponent in ranking.samples.keys() - {label}:
            pairs = zip(
                ranking.samples[label].merits, ranking.samples[opponent].merits, strict=True
            )
            for ours, theirs in pairs:
                lead = ours.lead_over(theirs)
                drawn = lead == 0 or (abs(lead) < draw and not ours.infeasible)
                scores.append(0.5 if drawn else float(lead > 0))
    return sorted(scores)  # so that equal records are summed alike, and rate exactly the same
