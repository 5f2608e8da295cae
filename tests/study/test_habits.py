"""What Python users expect of any library: a data frame, a short repr, and logging."""

import logging
import sys

import pytest
from harness import BOWL
from outside import need_package

import asktell

KEYS = {
    "budget": 10,
    "algorithm": "de",
    "seed": 1,
    "variables": {
        "r": {"low": 1, "high": 9, "integer": True, "start": 4},
        "mode": {"choices": ["=1+1", "slow"], "start": "=1+1"},
        "w": {"low": 0, "high": 1, "size": 2},
    },
    "objectives": {"cost": "minimize"},
    "constraints": {"gain": {"min": 40}},
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with asktell.Study("s.asktell", **KEYS) as study:
        study.ask(4)
        study.tell(1, {"cost": 1 / 3, "gain": 41})
        study.tell(2, {"cost": 0.1, "gain": 39})
        study.fail(3, "diverged\nat step 7")
        yield study


@pytest.mark.outside
def test_the_data_frame_has_the_exports_columns_with_their_own_types(study, project):
    need_package("pandas")
    frame = study.to_dataframe()
    assert [frame.index.name, *frame.columns] == list(project.export("s.asktell")[0])
    assert list(frame.state[:5]) == ["done", "done", "failed", "running", "pending"]
    assert list(frame.index[frame.feasible]) == [1]
    assert list(frame.loc[1, ["r", "mode", "w[1]", "cost"]]) == [4, "=1+1", 0.5, 1 / 3]
    assert (frame.r.dtype.kind, frame.cost.dtype.kind, frame.cost.count()) == ("i", "f", 2)
    study.close()
    assert study.to_dataframe().drop(columns="state").equals(frame.drop(columns="state"))
    with asktell.Study("empty.asktell", **KEYS) as empty:
        assert "cost" in empty.to_dataframe().columns


def test_without_pandas_it_says_what_to_install(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(asktell.InputError, match=r"pip install .*\[pandas\]"):
        study.to_dataframe()


def test_a_repr_is_one_short_line(study):
    done, infeasible, failed, *_ = map(repr, study.trials())
    assert done == "<Trial 1 done: r=4, mode='=1+1', w=[2 values] -> cost=0.333333, gain=41>"
    assert infeasible.startswith("<Trial 2 infeasible: ")
    assert failed.endswith(" -> 'diverged'>")
    assert repr(asktell.Trial(1, {f"x{i}": 0.5 for i in range(5000)})).endswith("and 4,994 more>")
    summary = "s.asktell: de, 3/10 evaluations, 1 failed, best cost = 0.333333"
    assert repr(study) == f"<Study {summary}>"
    study.close()
    assert repr(study) == f"<Study {summary}, closed>"


def test_a_clients_repr_needs_no_server(project):
    server, endpoint = project.serve(project.write("s.toml", BOWL))
    with asktell.Client(endpoint) as client:
        server.kill()
        assert repr(client) == f"<Client {endpoint}: running>"


def test_logging_tells_of_runs_at_info_and_of_results_at_debug(tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "asktell")
    asktell.minimize(lambda x: 7, [(0, 1)], 2, store=tmp_path / "s.asktell")
    (optimizer := asktell.create("de", [(0, 1)], 2)).tell([7] * len(optimizer.ask()))
    assert [(record.levelname, record.getMessage()) for record in caplog.records] == [
        ("INFO", f"Opened {tmp_path / 's.asktell'}: auto, 0/2 evaluations"),
        ("DEBUG", "Trial 1 done: {'f': 7.0}"),
        ("DEBUG", "Trial 2 done: {'f': 7.0}"),
        ("INFO", f"Closed {tmp_path / 's.asktell'}: auto, 2/2 evaluations, best f = 7"),
        ("DEBUG", "<Optimizer de: 2/2 evaluations, best 7>"),
    ]
