"""`asktell compare`, from Python."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from numpy.typing import ArrayLike

from ...algorithms.arrays import Vector
from ...algorithms.base import Algorithm
from ...errors import InputError, shown
from ...optimizer.arguments import checked_bounds
from ...optimizer.minimize import Functions
from ...runner.run import INTERRUPTED
from ...study.definition.study_file import MOST_WORKERS
from ...validation import checks
from ...validation.section import listed
from .algorithm_spec import AlgorithmSpec, distinct, parse_algorithms
from .comparison import ComparisonResult
from .execution.own_function import contest_on
from .execution.session import StoppedError, comparison_session
from .plans import MOST_SEEDS, USUAL_ALGORITHMS, USUAL_BUDGET, ComparisonPlan, Contests, is_study
from .statistics.standings import Standings


def compare(
    problem: Callable[[Vector], float] | str | Sequence[str] | os.PathLike[str],
    bounds: ArrayLike | None = None,
    *,
    algorithms: Sequence[str | type[Algorithm]] | None = None,
    seeds: int = 10,
    budget: int | None = None,
    dimension: int | None = None,
    shift: bool = False,
    outputs: Sequence[str] = (),
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    accept_changes: bool = False,
) -> ComparisonResult:
    """Rank algorithms on a function within `bounds`, on test problems by name, or on a study file.

    The keywords are the flags of `asktell compare`. The result prints as tables, and shows its
    figures in a notebook. Only a study's runs are kept without `out`.
    """
    plan = ComparisonPlan(
        None if algorithms is None else _specs(algorithms),
        checks.whole("seeds", seeds, 1, MOST_SEEDS),
        None if budget is None else checks.whole("budget", budget, 1),
        None if workers is None else checks.whole("workers", workers, 1, MOST_WORKERS),
    )
    if callable(problem):
        _refuse("a function", dimension=dimension, shift=shift, outputs=outputs, workers=workers)
        return _on_function(Functions(problem, None), bounds, plan, out)
    if bounds is not None:
        raise InputError("bounds are for a function; a test problem or a study has its own")
    if isinstance(problem, os.PathLike) or (isinstance(problem, str) and is_study(problem)):
        _refuse("a study", dimension=dimension, shift=shift)
        work = plan.on_study(Path(problem), _texts("outputs", outputs), accept_changes)
        return _finished(work, Path(out or Path(problem).with_suffix(".comparison")))
    _refuse("test problems", outputs=outputs)
    if not (names := _texts("problem", problem)):
        raise InputError("name at least one problem; asktell.problems.names() lists them")
    work = plan.on_problems(names, dimension, checks.flag("shift", shift))
    if out is not None:
        return _finished(work, Path(out))
    with TemporaryDirectory(prefix="asktell-") as folder:
        return _finished(work, Path(folder), save=False)


def _specs(algorithms: object) -> list[AlgorithmSpec]:
    given = [algorithms] if isinstance(algorithms, str | type) else listed("algorithms", algorithms)
    specs = []
    for each in given:
        if not isinstance(each, str | type):
            raise InputError(f"an algorithm is a name or a class, not {shown(each)}")
        specs += parse_algorithms([each]) if isinstance(each, str) else [AlgorithmSpec.of(each, {})]
    return distinct(specs) or parse_algorithms([])


def _texts(name: str, given: object) -> list[str]:
    return [
        checks.text(name, x) for x in ([given] if isinstance(given, str) else listed(name, given))
    ]


def _refuse(kind: str, **keywords: object) -> None:
    if given := [name for name, value in keywords.items() if value]:
        raise InputError(f"{given[0]} does not apply to {kind}; leave it out")


def _on_function(
    functions: Functions,
    bounds: ArrayLike | None,
    plan: ComparisonPlan,
    out: str | os.PathLike[str] | None,
) -> ComparisonResult:
    if bounds is None:
        raise InputError("a function needs bounds; give bounds=[(low, high), ...]")
    specs, box = plan.specs or parse_algorithms(USUAL_ALGORITHMS), checked_bounds(bounds)
    contest = contest_on(functions, box, specs, plan.seeds, plan.budget or USUAL_BUDGET)
    comparison = ComparisonResult(Standings.of([contest]))
    if out is not None:
        comparison.save(out)
    return comparison


def _finished(work: Contests, folder: Path, *, save: bool = True) -> ComparisonResult:
    try:
        with comparison_session(folder) as session:
            comparison = ComparisonResult(Standings.of(work(session)))
            if save:
                comparison.save(folder)
    except StoppedError as error:
        if str(error) == INTERRUPTED:
            raise KeyboardInterrupt from None
        raise
    return comparison
