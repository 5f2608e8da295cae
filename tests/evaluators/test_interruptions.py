"""A full disk or a moved folder is never a design's failure, nor a number."""

import shutil
import subprocess
import sys

import pytest

from asktell.errors import StoreError

SIM = "command = './sim.sh'"


def test_a_simulation_survives_a_move_of_its_folder(bench):
    moved = bench.path.with_name("moved")
    bench.script(f"mv '{bench.path}' '{moved}'; echo f = 2")
    evaluator = bench.evaluator(SIM)
    assert evaluator.evaluate(bench.trial(1)).outputs == {"f": 2}
    assert (moved / "s.asktell.work/trials/1/stdout.txt").exists()
    with pytest.raises(StoreError, match="was moved or removed"):
        evaluator.evaluate(bench.trial(2))
    assert not bench.path.exists()


@pytest.mark.parametrize(
    "trouble",
    [
        'mv "$HERE" "$HERE.moved"; exit 1',
        'rm -r "$HERE/s.asktell.work"; echo f = 2',
        "echo 'write: No space left on device' >&2; exit 1",
    ],
)
def test_a_trial_that_fails_by_our_trouble_is_interrupted(bench, trouble):
    bench.script(f"HERE='{bench.path}'; {trouble}")
    with pytest.raises(StoreError):
        bench.run(SIM)


def test_a_number_that_ends_with_a_block_is_simulated_once_more(bench):
    bench.script(f"""
        mkdir '{bench.path}/seen' && printf '%4096s' 'f = 1' && exit
        echo f = 1234.5
    """)
    assert bench.run(SIM).outputs == {"f": 1234.5}
    bench.script("printf '%4096s' 'f = 1'")
    assert bench.run(SIM).outputs == {"f": 1}


def test_a_function_that_finds_the_disk_full(bench):
    bench.write("m.py", "import errno\ndef f(p): raise OSError(errno.EDQUOT, 'full')")
    with pytest.raises(StoreError, match="found the disk full"):
        bench.run("function = 'm.py:f'")


@pytest.mark.outside
def test_a_real_full_disk_gives_no_number(project):
    (project.path / "disk").mkdir()
    mount = "mount -t tmpfs -o size=1m none disk"
    if not shutil.which("unshare") or subprocess.call(
        ["unshare", "-rm", "sh", "-c", mount], cwd=project.path
    ):
        pytest.skip("no private tmpfs can be mounted")
    project.write("sim.sh", "printf '%4090s\\n' log; cat /dev/zero >filler 2>&-; echo f = 1234.5")
    project.write(
        "s.toml",
        "budget = 1\nvariables.x = [0, 1]\nobjectives.f = 'minimize'\n"
        "evaluator.command = \"sh -c 'sh sim.sh; true'\"\nevaluator.files = ['sim.sh']",
    )
    script = f"{mount}; cp s.toml sim.sh disk; '{sys.executable}' -m asktell check disk/s.toml"
    process = project.spawn(["unshare", "-rm", "sh", "-c", script])
    assert "free some space" in process.communicate()[1]
    assert process.returncode == 3
