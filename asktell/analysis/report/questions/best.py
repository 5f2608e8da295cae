"""What is the best feasible design, and how much better is it than the start?"""

from ....formats.display import MOST_ROWS, compact, counted, listed, percent
from ....study.definition.problem import DesignProblem
from ....study.transfer.columns import param_cells
from ....study.trial import Trial
from ..answer import Answer, ReportCell, ReportTable
from ..history import History


def answer(history: History) -> Answer:
    best, problem = history.best, history.problem
    if best is None:
        return Answer("Every trial has failed." if len(history) else "No trial has finished yet.")
    start, start_name, notes = history.start, "the start", []
    if start is None or start.state == "failed":
        notes += ["The start failed."] if start else []
        start, start_name = history.first or best, "the first result"

    value = f"{problem.objective} = {compact(best.outputs[problem.objective])}"
    if not best.feasible:
        verdict = f"No trial meets every constraint. The nearest has {value}."
        notes.append(f"It misses {listed(_missed(problem, best))}.")
    elif start.id == best.id:
        verdict = f"{value}. Nothing has beaten {start_name}."
    else:
        verdict = f"{value}, {_comparison(problem, best, start)} {start_name}."
        if missed := _missed(problem, start):
            notes.append(f"It meets every constraint; {start_name} misses {listed(missed)}.")
        elif problem.constraints:
            notes.append("It meets every constraint.")
    if history.noisy:
        notes.append("The study is noisy, and these values are from a single trial.")

    headings = [f"Best: trial {best.id}"]
    headings.append(f"{'Start' if start is history.start else 'First'}: trial {start.id}")
    outputs = {name: best.outputs[name] for name in problem.judged} | best.outputs
    tables = []
    for kind, values, before, missed_by in (
        ("Variable", param_cells(best.params), param_cells(start.params), ([], [])),
        ("Output", outputs, start.outputs, (_missed(problem, best), _missed(problem, start))),
    ):
        rows = [
            [
                ReportCell(name),
                ReportCell(compact(values[name]), alert=name in missed_by[0]),
                ReportCell(
                    compact(before[name]) if name in before else "", alert=name in missed_by[1]
                ),
            ]
            for name in list(values)[:MOST_ROWS]
        ]
        tables.append(ReportTable([kind, *headings], rows))
        if (more := len(values) - len(rows)) > 0:
            notes.append(f"`asktell best` lists {counted(more, f'more {kind.lower()}')}.")
    return Answer(verdict, notes, tables)


def _comparison(problem: DesignProblem, best: Trial, start: Trial) -> str:
    now, before = (float(trial.outputs[problem.objective]) for trial in (best, start))
    if now == before:
        return "the same as"
    direction = "higher" if now > before else "lower"
    if not (min(now, before) > 0 or max(now, before) < 0):  # a share would mean nothing
        return f"{compact(abs(now - before), 4)} {direction} than"
    if now / before > 3 and now > 0:
        return f"{compact(now / before, 3)} times as high as"
    return f"{percent(abs(now / before - 1))} {direction} than"


def _missed(problem: DesignProblem, trial: Trial) -> list[str]:
    return [
        each.name
        for each in problem.constraints
        if max(each.excesses(float(trial.outputs[each.name]))) > 0
    ]
