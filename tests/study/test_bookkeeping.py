"""Totals, choices and leftovers that a search's results do not show."""

import pytest

import asktell
from asktell.study.definition.definition import Definition
from asktell.study.definition.space import Space
from asktell.study.scheduling.scoring import KnownInputs, Scorer
from asktell.study.storage.reader import reading
from asktell.study.transfer.own_designs import best_few, typed_values
from asktell.study.transfer.result_file import read_results
from asktell.study.trial import Result

KEYS = {"budget": 30, "seed": 1, "algorithm": "random", "objectives": {"f": "minimize"}}
FIVE = {"n": {"low": 1, "high": 5, "integer": True}}


def finish(study, simulate):
    while trials := study.ask(9):
        for trial in trials:
            study.tell(trial.id, simulate(**trial.params))


def status_of(path):
    with reading(path) as reader:
        return reader.status(reader.snapshot())


def test_a_users_designs_count_among_the_possible_points(tmp_path):
    with asktell.Study(tmp_path / "s.asktell", **KEYS, variables=FIVE) as study:
        assert [study.enqueue({"n": n}) for n in (2, 4, 2, 5)] == [1, 2, 1, 3]
        finish(study, lambda n: n)
    status = status_of(study.store)
    assert (status["reason"], status["evaluations"]) == ("all 5 possible points have been tried", 5)


def test_patience_counts_the_searchs_trials_since_the_best(tmp_path):
    keys = KEYS | {"patience": 3, "schedule": "async", "variables": {"x": [0, 1]}}
    with asktell.Study(tmp_path / "s.asktell", **keys) as study:
        for value in (5, 6, 6, 4, 4, 7):
            study.tell(study.ask()[0].id, value)
        study.enqueue({"x": 0.5})
        study.tell(study.ask()[0].id, 9)
        assert not study.done
        study.tell(study.ask()[0].id, 9)
        assert (study.done, study.best.id) == (True, 4)


def test_the_best_few_are_spread_along_the_front_and_then_the_next_best(tmp_path):
    keys = KEYS | {"objectives": {"f": "minimize", "g": "minimize"}, "variables": {"x": [0, 20]}}
    with asktell.Study(tmp_path / "s.asktell", **keys | {"budget": 9}) as study:
        for x in (0, 1, 2, 3, 4, 5, 6, 12, 11):
            study.enqueue({"x": x})
        finish(study, lambda x: {"f": x, "g": abs(6 - x)})
    with reading(study.store) as reader:
        chosen = {count: [x.point[0] for x in best_few(reader, count)] for count in (1, 3, 4, 8)}
    assert chosen == {1: [3], 3: [3, 0, 6], 4: [3, 0, 2, 6], 8: [3, 0, 1, 2, 4, 5, 6, 11]}


def test_the_fronts_summary_follows_the_front_from_none_on(tmp_path):
    keys = KEYS | {"objectives": {"f": "minimize", "g": "maximize"}, "variables": {"x": [0, 1]}}
    with asktell.Study(tmp_path / "s.asktell", **keys) as study:
        first, second, third = study.ask(3)
        fronts = [study._scheduler.status(0)["front"]]
        for trial, values in ((first, [0, 0]), (second, [1, 10]), (third, [0.5, 5])):
            study.tell(trial.id, values)
            fronts.append(study._scheduler.status(0)["front"])
    assert fronts[0] == {"size": 0, "hypervolume": 0, "reference": None}
    assert [each["size"] for each in fronts] == [0, 1, 2, 3]
    assert fronts[3]["reference"] == pytest.approx({"f": 1.1, "g": -1})
    assert fronts[3]["hypervolume"] - fronts[2]["hypervolume"] == pytest.approx(0.5 * 5)


def test_a_long_error_keeps_its_beginning_and_its_end(tmp_path):
    with asktell.Study(tmp_path / "s.asktell", **KEYS, variables=FIVE) as study:
        study.fail(study.ask()[0].id, "diverged\n" + "step\n" * 9000 + "at node 7")
        error = study.trials()[0].error
    assert (error[:9], error[-9:], len(error)) == ("diverged\n", "at node 7", 10_000)


@pytest.mark.parametrize(("total", "fits"), [(1.2, True), (1.4, False)])
def test_a_sum_must_lie_on_the_steps_above_the_least(tmp_path, total, fits):
    variables = {"x": {"low": 0.1, "high": 2, "step": 0.5, "size": 2, "sum": total}}
    if not fits:
        with pytest.raises(asktell.InputError, match=r"must be 0\.2 plus a multiple of 0\.5"):
            asktell.Study(tmp_path / "s.asktell", **KEYS, variables=variables)
        return
    with asktell.Study(tmp_path / "s.asktell", **KEYS, variables=variables) as study:
        assert {round(sum(trial.params["x"]), 9) for trial in study.ask(9)} == {total}


def test_an_objective_of_the_inputs_has_a_slope_between_whole_numbers():
    problem = Definition.parse(KEYS | {"variables": FIVE, "derived": {"f": "2 * n"}}).problem
    space = Space(problem.variables)
    between = space.encode([(2.0,), (3.0,)]).mean(axis=0, keepdims=True) - 0.25
    assert KnownInputs(problem, space, Scorer(problem, {})).items(between).tolist() == [[4.5]]


def test_lists_may_first_come_in_the_middle_of_a_batch_that_the_budget_cut(tmp_path):
    keys = KEYS | {"variables": {"x": [0, 1]}, "algorithm": "de", "options": {"population": 6}}
    with asktell.Study(tmp_path / "s.asktell", **keys | {"budget": 2}) as study:
        for trial in study.ask(2):
            study.fail(trial.id)
    with asktell.Study(tmp_path / "s.asktell", **keys) as study:
        finish(study, lambda x: [x, x / 2, 0.1])
        assert len(study.trials()) == 30
        assert study.best.params["x"] == min(x.params["x"] for x in study.trials()[2:])


def test_a_permutation_has_as_many_possible_points_as_orders(tmp_path):
    with asktell.Study(
        tmp_path / "s.asktell", **KEYS, variables={"p": {"permutation": 3}}
    ) as study:
        finish(study, lambda p: p[0])
    assert status_of(study.store)["reason"] == "all 6 possible points have been tried"


def test_a_retried_failure_is_not_counted_twice_against_patience(tmp_path):
    keys = KEYS | {"patience": 3, "schedule": "async", "variables": {"x": [0, 1]}}
    with asktell.Study(tmp_path / "s.asktell", **keys) as study:
        study.tell(study.ask()[0].id, 1)
        study.fail(study.ask()[0].id)
        with study._step() as (scheduler, _):
            assert scheduler.resume(retry_failed=True) == 1
        while not study.done:
            study.tell(study.ask()[0].id, 2)
    assert status_of(study.store)["evaluations"] == 1 + 3


def test_a_failure_with_a_bare_output_leaves_the_study_readable(tmp_path):
    with asktell.Study(tmp_path / "s.asktell", **KEYS, variables=FIVE) as study:
        (trial,) = study.ask()
        with study._step() as (scheduler, now):
            scheduler.report([Result(trial.id, 2.5, error="diverged")], now, "w")
        assert (study.trials()[0].state, study.trials()[0].outputs) == ("failed", {})


def test_a_typed_choice_keeps_its_letter_case():
    variables = {"m": {"choices": ["Steel", "steel", True]}}
    problem = Definition.parse(KEYS | {"variables": variables}).problem
    typed = [typed_values(problem, [f"m={text}"])["m"] for text in ("Steel", "steel", "true")]
    assert typed == ["Steel", "steel", True]


def test_a_told_row_may_be_rounded_but_not_to_another_step(tmp_path):
    variables = {"x": {"low": 0, "high": 3, "step": 0.75}}
    with asktell.Study(tmp_path / "s.asktell", **KEYS, variables=variables) as study:
        first, second = study.enqueue({"x": 0.75}), study.enqueue({"x": 2.25})
    with reading(study.store) as reader:
        assert read_results(f"id,x,f\n{second},2.3,1\n", reader)[0].outputs == {"f": 1}
        with pytest.raises(asktell.InputError, match=r"has x = 0\.75"):
            read_results(f"id,x,f\n{first},0,1\n", reader)


def test_limits_with_no_slope_are_met_by_a_descent_at_random(tmp_path):
    keys = {
        "variables": {"c": {"choices": [0, 1, 2, 3], "size": 12}},
        "derived": {"total": "sum(c)"},
        "constraints": {"total": {"min": 35}},
    }
    with asktell.Study(tmp_path / "s.asktell", **KEYS | keys | {"budget": 3}) as study:
        assert min(sum(trial.params["c"]) for trial in study.ask(3)) >= 35
