"""Migrations are atomic, reading never writes, and an algorithm can start again."""

import sqlite3
import sys
from contextlib import closing
from itertools import count
from pathlib import Path
from shutil import copyfile

import msgpack
import numpy as np
import pytest
from formats import features
from formats.subjects import outcome, simulate

import asktell
from asktell.optimizer import migrations
from asktell.optimizer.checkpoint import seal, unseal
from asktell.study.storage import database

HERE = Path(__file__).parent

KILLED = """
import os, sys, asktell
from asktell.study.storage.database import Database

rows, seen = Database.rows, []

def dying(self, query, *arguments):
    if self.writing:
        rows(self, "PRAGMA cache_size = 1")  # so that half-done work reaches the file
        seen.append(query)
        if len(seen) == int(sys.argv[1]):
            os.kill(os.getpid(), 9)
    return rows(self, query, *arguments)

Database.rows = dying
asktell.Study.open("study.toml").close()
"""


def released_store(project, name="batch"):
    for suffix in (".toml", ".asktell"):
        copyfile(HERE / f"store-1/{name}{suffix}", project.path / f"study{suffix}")
    return project.path / "study.asktell"


def version_of(store):
    with closing(sqlite3.connect(store)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.slow
def test_reading_commands_leave_an_old_store_as_it_is(project):
    store = released_store(project)
    before = store.read_bytes()
    for command in ("status", "best", "export", "report"):
        assert project.cli(command).stdout
    assert store.read_bytes() == before


def test_a_refused_study_file_leaves_the_store_for_the_older_release(project):
    store = released_store(project)
    project.write("study.toml", (project.path / "study.toml").read_text().replace("= 9", "= 8"))
    project.cli("ask", "study.toml", expect=2)
    assert version_of(store) == 1


@pytest.mark.slow
@pytest.mark.parametrize("statement", [3, 4, 5, 8])
def test_a_kill_in_mid_migration_leaves_the_old_store_whole(project, statement):
    store = released_store(project)
    before = project.export()
    assert project.spawn([sys.executable, "-c", KILLED, statement]).wait() == -9
    assert (project.export(), version_of(store)) == (before, 1)
    asktell.Study.open(project.path / "study.toml").close()
    assert (project.export(), version_of(store)) == (before, database.VERSION)


@pytest.mark.slow
def test_a_kill_at_any_statement_leaves_a_store_with_cases_old_or_new(project):
    features.write(project.path, "cases")
    store, versions = project.path / "study.asktell", set()
    copyfile(HERE / "features-2/cases.asktell", store)
    before = project.export()
    for statement in count(1, 3):
        ended = project.spawn([sys.executable, "-c", KILLED, statement]).wait()
        assert project.export() == before
        versions.add(version_of(store))
        if ended == 0:
            break
    assert versions == {2, database.VERSION}
    assert statement > 20


@pytest.mark.parametrize(("since_best", "state"), [(8, "running"), (9, "done")])
def test_a_study_that_ran_out_of_patience_in_trials_stays_ended(project, since_best, state):
    copyfile(HERE / "features-2/cases.asktell", store := project.path / "study.asktell")
    with closing(sqlite3.connect(store)) as connection, connection:
        change = "UPDATE study SET value = json_set(value, ?, ?) WHERE key = ?"
        connection.execute(change, ("$.patience", 9, "definition"))
        connection.execute(change, ("$.since_best", since_best, "tally"))
        connection.execute("DELETE FROM leases")
    assert project.status(store)["state"] == state


@pytest.fixture
def restarting(monkeypatch):
    step = migrations.MIGRATIONS | {1: lambda state: migrations.restart(state, ["population"])}
    monkeypatch.setattr("asktell.optimizer.checkpoint.MIGRATIONS", step)


@pytest.mark.parametrize("name", ["de", "sade", "auto"])
def test_starting_again_keeps_the_batch_the_best_and_the_count(name, request):
    path = HERE / f"checkpoint-1/{name}.msgpack"
    mapped = asktell.load(path)
    request.getfixturevalue("restarting")
    restarted = asktell.load(path)
    assert (restarted.evaluations, restarted.best.value) == (mapped.evaluations, mapped.best.value)
    assert np.array_equal(restarted.ask(), mapped.ask())
    while not restarted.done and restarted.best.value >= mapped.best.value:
        restarted = asktell.from_bytes(restarted.to_bytes())
        restarted.tell(*outcome(restarted.ask(), "coupled"))
    assert restarted.best.value < mapped.best.value


@pytest.mark.slow
@pytest.mark.parametrize("name", ["batch", "async"])
def test_a_study_whose_algorithm_starts_again_repeats_nothing(project, restarting, name):
    released_store(project, name)
    with asktell.Study.open(project.path / "study.toml") as study:
        before = [trial for trial in study.trials() if trial.state == "done"]
        while not study.done:
            lent = [trial for trial in study.trials() if trial.state == "running"]
            for trial in study.ask(4) + lent:
                study.tell(trial.id, simulate(trial.params))
        after = [trial for trial in study.trials() if trial.state == "done"]
    assert [trial for trial in before if trial not in after] == []
    assert name == "async" or len({repr(trial.params) for trial in after}) == len(after)


def test_a_missing_field_takes_its_default_and_an_unknown_one_is_named():
    state = unseal(asktell.create("de", [(0, 1)], 9, weight=0.9).to_bytes())
    fields = state["engine"]["algorithm"]
    del fields["weight"]
    loaded = unseal(asktell.from_bytes(seal(state)).to_bytes())
    assert loaded["engine"]["algorithm"]["weight"] == 0.5
    fields["pace"] = 1
    with pytest.raises(asktell.InputError, match="no field 'pace'"):
        asktell.from_bytes(seal(state))
    assert msgpack.unpackb(seal(state))["version"] == len(migrations.MIGRATIONS) + 1
