"""A file of results for trials that `asktell ask` handed out."""

import json
import math

from ...errors import InputError, shown
from ...formats.csv import Row
from ...formats.json import check_nesting
from ..storage.reader import Reader
from ..trial import Result
from .columns import TrialSheet, param_heading


def read_results(text: str, reader: Reader) -> list[Result]:
    results = _from_json(text) if text.lstrip()[:1] in ("[", "{") else _from_sheet(text, reader)
    if not results:
        raise InputError("it holds no result; fill in the outputs of at least one trial")
    return results


def _from_json(text: str) -> list[Result]:
    """A list of results, one result, or what `ask --json` printed with outputs added."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}); fix that, or save it as CSV") from None
    check_nesting(content)
    if isinstance(content, dict):
        content = content.get("results", content.get("trials", [content]))
    if not isinstance(content, list) or not all(isinstance(entry, dict) for entry in content):
        raise InputError('expected a list like [{"id": 1, "outputs": {"f": 0.5}}]')
    return [
        Result.parse(f"results[{at}]", {key: entry[key] for key in entry if key != "params"})
        for at, entry in enumerate(content)
        if entry.keys() != {"id", "params"}  # not evaluated yet
    ]


def _from_sheet(text: str, reader: Reader) -> list[Result]:
    sheet = TrialSheet(text, reader.definition.problem)
    sheet.require(["id"] if "failure" in sheet.headings else ["id", *sheet.required])
    results: dict[int, Result] = {}
    last_id = reader.counters().last_id
    for row in sheet.rows:
        error, outputs = sheet.error(row), sheet.outputs(row)
        if error is None and not any(row.cells.get(name, "").strip() for name in sheet.required):
            continue  # not evaluated yet
        if (trial := sheet.trial_id(row)) is None or not 1 <= trial <= last_id:
            raise InputError(
                f"line {row.line}: there is no trial {shown(row.cells.get('id', ''))}; keep the "
                f"ids that `asktell ask` gave"
            )
        _check_params(sheet, row, trial, reader)
        result = Result.parse("", {"id": trial, "outputs": outputs, "error": error})
        if repr(results.setdefault(trial, result)) != repr(result):
            raise InputError(f"line {row.line}: trial {trial} has two different results; keep one")
    return list(results.values())


def _check_params(sheet: TrialSheet, row: Row, trial: int, reader: Reader) -> None:
    """Catch a sheet of another study, or one whose columns were sorted apart. Rounding is fine."""
    point = iter(reader.store.record(trial).point)
    for variable in reader.definition.problem.variables:
        for heading in map(param_heading, variable.columns):
            asked = variable.value(next(point))
            if not row.cells.get(heading, "").strip():
                continue
            given, tolerance = (
                sheet.value(row, heading, variable),
                (variable.high - variable.low) / 20,
            )
            near = (
                isinstance(given, float)
                and not variable.choices
                and math.isclose(given, float(asked), abs_tol=tolerance)
            )
            if given != asked and not near:
                raise InputError(
                    f"line {row.line}: trial {trial} has {heading} = {asked}, not {given}; for a "
                    f"point of your own, use `asktell import`"
                )
