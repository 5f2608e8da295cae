"""A simulation ends early when it has printed its failure text, or is no longer wanted."""

import pytest
from harness import alive, wait_for

from asktell.evaluators.command import failure_text
from asktell.study.evaluation import UnwantedError

TABLE = "command = 'sim.py'\nfailure_text = ['oops', 'no licence']\ntimeout = 100\n"
HANG = "\ntime.sleep(600)"


@pytest.mark.parametrize(
    ("code", "where"),
    [
        ("print('a\\nno licence here', flush=True)", "stdout.txt: line 2: no licence here"),
        ("print('no \\x1b[31mlicence', file=sys.stderr)", "stderr.txt: line 1: no licence"),
        ("Path('r1.txt').write_text('no licence', 'utf-16')", "r1.txt: line 1: no licence"),
    ],
)
def test_a_failure_text_ends_the_simulator(bench, code, where):
    bench.simulator(f"(here / 'pid').write_text(str(os.getpid()))\n{code}{HANG}")
    result = bench.run(TABLE + "outputs.f.file = 'r*.txt'")
    assert result.error.splitlines()[:2] == ["the simulator printed 'no licence'", where]
    assert result.seconds < 100
    assert (alive((bench.path / "pid").read_text()), bench.kept()) == (False, [1])


def test_retries_still_apply_and_a_log_that_was_cut_by_the_end_costs_none(bench):
    bench.simulator(
        "with open(here / 'count', 'a') as file: file.write('x')\n"
        f"sys.stdout.write('oops'.ljust(4096, '1')); sys.stdout.flush(){HANG}"
    )
    assert bench.run(TABLE + "retries = 1").error.startswith("the simulator printed 'oops'")
    assert (bench.path / "count").read_text() == "xx"


@pytest.fixture
def watched(tmp_path, monkeypatch):
    monkeypatch.setattr(failure_text, "_LOOKS_APART", 0)
    watch = failure_text.FailureWatch(["déjà vu"], lambda: {"log": tmp_path / "log"})

    def has_failed_after(data, mode="ab"):
        with (tmp_path / "log").open(mode) as file:
            file.write(data)
        return watch.has_failed() or watch.has_failed()

    return has_failed_after


def test_a_text_may_arrive_byte_by_byte(watched):
    *first, last = "dé\x1b[1mjà vu".encode()
    assert not watched(b"iteration 1\n")
    assert not any(watched(bytes([byte])) for byte in first)
    assert watched(bytes([last]))


def test_only_what_is_new_is_read_unless_the_file_is_written_anew(watched):
    assert not watched(b"residual\n" * 100)
    assert not watched("déjà vu".encode(), "r+b")
    assert watched("déjà vu\n".encode() + b"another run\n" * 100, "wb")


@pytest.mark.parametrize(("keep", "kept"), [("failed", [1, 2]), ("none", [1])])
def test_an_unwanted_attempt_is_kept_but_replaces_no_other(bench, keep, kept):
    bench.simulator(
        "if (here / 'done').exists():\n"
        "    (here / 'hangs').touch(); time.sleep(600)\n"
        "(here / 'done').touch(); print('f = 1')"
    )
    evaluator = bench.evaluator(f"{TABLE}keep = '{keep}'\nretries = 3")
    assert evaluator.evaluate(bench.trial(1)).outputs == {"f": 1}
    for number in (1, 2):
        with pytest.raises(UnwantedError):
            evaluator.evaluate(bench.trial(number), (bench.path / "hangs").exists)
        (bench.path / "hangs").unlink()
    assert (bench.work / "trials/1/stdout.txt").read_text().strip() == "f = 1"
    assert bench.kept() == kept
    wait_for(lambda: not any(bench.work.glob("running/*")))
