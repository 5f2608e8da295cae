"""Results that an earlier release stored, under today's rules for judging them."""

from dataclasses import replace

from ..definition.definition import Definition
from ..definition.problem import DesignProblem
from .counters import Counters
from .store import Store


def judge_again(store: Store, definition: Definition, counters: Counters) -> None:
    """An equality has gained a tolerance, and an output no longer stands in for an input."""
    problem = definition.problem
    corrected = _restore_inputs(store, problem)
    if corrected or any(each.equal is not None for each in problem.constraints):
        from ..scheduling.best_designs import BestDesigns

        store.change_front({}, store.front())
        since_best, counters.best, counters.front = counters.since_best, None, 0
        counters.milestone = None
        best = BestDesigns(store, definition, counters)
        for design in store.designs():
            best.admit([design])
        counters.since_best = since_best
        counters.recommended = None if corrected else counters.recommended
        store.put("tally", vars(counters))
    store.put("judge_again", False)


def _restore_inputs(store: Store, problem: DesignProblem) -> bool:
    """Return whether any result has changed."""
    used = problem.input_set.intersection(
        problem.needed_for([*problem.judged, *problem.derived_outputs])
    )
    corrected = False
    for trial in store.records() if used else ():
        if (stored := trial.usable_outputs) and not used.isdisjoint(stored):
            outputs, error = problem.completed(trial.point, stored)
            if error is None and any(outputs[name] != stored[name] for name in stored):
                store.update([replace(trial, outputs=outputs)])
                corrected = True
    return corrected
