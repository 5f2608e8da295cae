import pickle
import resource
import subprocess
import sys

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import mutated

import asktell
from asktell.algorithms.scores import Scores
from asktell.optimizer.checkpoint import seal, unseal


@pytest.fixture(scope="module")
def checkpoint():
    optimizer = asktell.create("cmaes", [(-5, 5)] * 2, 100, seed=1)
    optimizer.tell(optimizer.ask()[:, 0])
    optimizer.ask()
    return optimizer.to_bytes()


def test_any_msgpack_library_can_read_it(checkpoint):
    bounds = msgpack.unpackb(msgpack.unpackb(checkpoint)["state"])["engine"]["bounds"]
    assert bounds == {"dtype": "<f8", "shape": [2, 2], "data": np.array([-5.0, 5] * 2).tobytes()}


def test_every_truncation_and_flipped_bit_is_refused(checkpoint):
    for at in range(len(checkpoint)):
        with pytest.raises(asktell.InputError, match="truncated"):
            asktell.from_bytes(checkpoint[:at])
        with pytest.raises(asktell.InputError):
            asktell.from_bytes(checkpoint[:at] + bytes([checkpoint[at] ^ 4]) + checkpoint[at + 1 :])


@pytest.mark.parametrize("content", [b"hello", pickle.dumps({"a": 1}), msgpack.packb({"a": 1})])
def test_a_foreign_file_is_named(tmp_path, content):
    (tmp_path / "other.bin").write_bytes(content)
    with pytest.raises(asktell.InputError, match=r"other\.bin: not an asktell checkpoint"):
        asktell.load(tmp_path / "other.bin")


def test_a_newer_format_asks_for_an_upgrade(checkpoint):
    with pytest.raises(asktell.InputError, match=r"format version 99.*upgrade"):
        asktell.from_bytes(msgpack.packb(msgpack.unpackb(checkpoint) | {"version": 99}))


@settings(max_examples=300)
@given(data=st.data())
def test_a_state_with_a_valid_checksum_loads_or_is_refused(checkpoint, data):
    try:
        optimizer = asktell.from_bytes(seal(data.draw(mutated(unseal(checkpoint)))))
    except asktell.InputError:
        return
    assert optimizer.evaluations <= optimizer.budget
    assert asktell.from_bytes(optimizer.to_bytes()).to_bytes() == optimizer.to_bytes()


def test_a_batch_that_has_more_rows_out_than_it_holds_is_refused():
    state = asktell.create("de", [(0, 1)], 4, population=6)._state
    state.tell(Scores.of(state.ask()[:, 0]), cost=4)
    state.engine.search.budget, state.round.asked = 99, 3
    with pytest.raises(asktell.InputError, match="asked must be"):
        asktell.from_bytes(state.to_bytes())


def test_a_full_disk_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "run.msgpack"
    asktell.create("de", [(0, 1)], 7).save(path)
    child = subprocess.run(
        [
            sys.executable,
            "-Bc",  # the limit would cut a .pyc file short too
            "import asktell; asktell.create('de', [(0,1)], 9).save('run.msgpack')",
        ],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        capture_output=True,
        text=True,
    )
    assert "run.msgpack: cannot be written" in child.stderr
    assert asktell.load(path).budget == 7
    assert list(tmp_path.iterdir()) == [path]
