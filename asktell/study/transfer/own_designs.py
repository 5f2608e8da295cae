"""Designs of the user's own: typed values, rows of a file, or the best of another study."""

import heapq
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...errors import InputError, located, unknown
from ...formats.text import read_text
from ..definition.problem import DesignProblem
from ..design import Design
from ..storage.reader import Reader
from .columns import param_heading
from .trial_sheet import TrialSheet

Columns = dict[str, object]  # values by column, such as power[2]

MOST_DESIGNS = 100_000


def typed_values(problem: DesignProblem, assignments: Iterable[str]) -> Columns:
    columns, lists = problem.variables.columns, problem.variables.by_name
    values: Columns = {}
    for name, equals, text in (each.partition("=") for each in assignments):
        if not equals:
            raise InputError(f"{name!r} has no value; write NAME=VALUE, with no spaces")
        if name not in columns and name not in lists:
            raise InputError(unknown("variable", name, [*lists, *columns]))
        names = [name] if name in columns else lists[name].columns
        texts = [text] if name in columns else text.strip("[]").split(",")
        if len(texts) != len(names):
            raise InputError(f"{name} has {len(texts)} values; give {len(names)}, between commas")
        if not values.keys().isdisjoint(names):
            raise InputError(f"{name} is given twice; give it once")
        values |= {x: columns[x].typed(each.strip()) for x, each in zip(names, texts, strict=True)}
    return values


def rows_of(problem: DesignProblem, path: Path) -> list[Columns]:
    """An empty cell is left out."""
    with located(path):
        sheet = TrialSheet(read_text(path), problem)
        columns = {param_heading(x): (x, each) for x, each in problem.variables.columns.items()}
        others = {*columns, *problem.inputs, *problem.judged, *problem.required_outputs, "id"}
        for heading in sheet.headings if not columns.keys() <= set(sheet.headings) else ():
            if heading and heading.partition("[")[0] not in others and heading not in others:
                raise InputError(f"{unknown('variable', heading, columns)} (a column's heading)")
        if not 0 < len(sheet.rows) <= MOST_DESIGNS:
            raise InputError(f"it has {len(sheet.rows):,} rows; give 1 to {MOST_DESIGNS:,}")
        return [
            {
                column: sheet.value(row, heading, variable)
                for heading, (column, variable) in columns.items()
                if row.cells.get(heading, "").strip()
            }
            for row in sheet.rows
        ]


def best_few(reader: Reader, count: int) -> list[Design]:
    """With several objectives, the compromise and then designs spread along the front."""
    if (best := reader.snapshot().best_id) is None:
        raise InputError(f"{reader.path} has no best design yet; run it first")
    chosen = [best]
    on_front = (reader.record(each.id).design for each in reader.front()) if count > 1 else ()
    if front := [each for each in on_front if each != best]:
        picks = min(count - 1, len(front))
        chosen += [front[at * (len(front) - 1) // max(picks - 1, 1)] for at in range(picks)]

    others = (x for x in reader.designs() if x.id not in chosen and x.origin != "sample")
    assessed = ((reader.assess(each), each.id) for each in others)
    ranked = ((x.standing, design) for x, design in assessed if x.complete)
    chosen += [design for _, design in heapq.nsmallest(count - len(chosen), ranked)]
    return [*map(reader.design, chosen)]


def as_params(problem: DesignProblem, values: Mapping[str, object]) -> dict[str, Any]:
    """Checked, so that nothing is enqueued unless all can be."""
    params = {}
    for each in problem.variables:
        if lacking := [column for column in each.columns if column not in values]:
            if each.when:
                continue
            raise InputError(f"{lacking[0]} has no value; add {lacking[0]}=VALUE")
        items = [values[column] for column in each.columns]
        params[each.name] = items if each.size else items[0]
    problem.point_of(params)
    return params
