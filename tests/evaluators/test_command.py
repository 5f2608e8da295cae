"""The command evaluator, in this process."""

import json
import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import alive, kill, wait_for

from asktell.errors import InputError
from asktell.system.signals import Terminated

SCRIPT, PYTHON = "command = './sim.sh'\n", "command = './sim.py'\n"


def reason(result):
    assert result.outputs is None
    return result.error.splitlines()[0]


def test_values_are_arguments_and_never_shell_text(bench):
    bench.script('printf "%s|" "$@" "$SIZE" "$ASKTELL_TRIAL"; cat')
    table = """
        command = "./sim.sh --x={{ x:.2f }} {{ model }} {{ on }} {{ power }} 'a > b'"
        env = { SIZE = "{{ n }}" }
    """
    assert bench.run(table, [], model="$(touch no); 'b'").outputs == {}
    directory = bench.work / "trials/1"
    printed = (directory / "stdout.txt").read_text()
    assert printed == "--x=0.10|$(touch no); 'b'|true|1.5|2.5|a > b|3|1|"
    assert json.loads((directory / "params.json").read_text())["power"] == [1.5, 2.5]

    in_a_shell = "command = \"sh -c 'echo f = {{ x }} {{ model }}'\""
    assert bench.run(in_a_shell, model="fast").outputs == {"f": 0.1}
    assert reason(bench.run(in_a_shell)) == "model would be read as shell syntax"


def test_steps_share_a_directory_of_templates_and_files(bench):
    bench.write("case/system/deck", "f = {{ x }}\n")
    bench.write("case/mesh", "g = 2 {{ x }}\n")
    (bench.path / "case/empty").mkdir()
    bench.write("a.lib", "h = 3\n")
    bench.write("keys.in", "k = {{ n }}\n")
    bench.write("run.tpl", "#!/bin/sh\ncp case/system/deck case/empty/out\n", 0o755)
    table = """
        command = ["./run", ["cat", "case/empty/out", "case/mesh", "a.lib", "-"]]
        templates = { "case/system/deck" = "case/system/deck", run = "run.tpl" }
        files = ["case", "*.lib"]
        stdin = "keys.in"
        outputs = { k = {} }
    """
    assert bench.run(table, "fgh").outputs == {"f": 0.1, "g": 2, "h": 3, "k": 3}


def test_a_program_that_a_step_builds_comes_before_an_old_one(bench):
    bench.write("source", "#!/bin/sh\necho f = {{ n }}")
    bench.write("post", "#!/bin/sh\necho g = 2", 0o755)
    table = "command = ['install source model', './model', './post']\ntemplates = ['source']"
    assert bench.run(table, "fg").outputs == {"f": 3, "g": 2}
    bench.write("model", "#!/bin/sh\necho f = 0", 0o755)
    assert bench.run(table, "fg").outputs == {"f": 3, "g": 2}


def test_a_script_runs_from_the_studys_folder(bench):
    bench.write("model.py", "f = 4")
    bench.write("sim.py", "import model; print('f =', model.f)")
    for command in ("sim.py", f"{sys.executable} -B sim.py"):
        assert bench.run(f"command = '{command}'").outputs == {"f": 4}


def test_a_failure_has_a_steady_reason_and_the_end_of_standard_error(bench):
    bench.simulator("""
        print("f = 1")
        print(*range(5001), "no licence in " + os.environ["PWD"], sep="\\n", file=sys.stderr)
        sys.exit(3)
    """)
    bench.write("later.py", "open('later', 'w')")
    result = bench.run("command = ['./sim.py', 'later.py']")
    assert reason(result) == "sim.py ended with exit status 3"
    assert f"\n5000\nno licence in {bench.path.anchor}" in result.error
    assert len(result.error) < 500
    assert not (bench.work / "trials/1/later").exists()
    assert result.setup

    assert bench.run(PYTHON + "exit_codes = [0, 3]").outputs == {"f": 1}
    marked = bench.run(PYTHON + "exit_codes = 3\nfailure_text = ['oops', 'no licence']")
    assert reason(marked) == "the simulator printed 'no licence'"


def test_other_failures_say_what_to_do(bench):
    bench.write("deck", "")
    assert "deck is not in the trial's directory" in bench.run("command = 'cat deck'").error
    bench.write("sim.sh", "#!/bin/sh\r\n", 0o755)
    assert "the #! line and line ends" in bench.run(SCRIPT).error
    bench.script("kill -SEGV $$")
    assert reason(bench.run(SCRIPT)) == "sim.sh ended with signal SIGSEGV"


def test_no_old_result_is_ever_read(bench):
    bench.write("data/out.txt", "f = 1\n")
    bench.simulator("if sys.argv[1] == '3': Path('data/out.txt').write_text('f = 2')")
    table = "command = './sim.py {{ n }}'\nfiles = ['data']\noutputs.f.file = 'data/out.txt'"
    assert bench.run(table, n=3).outputs == {"f": 2}
    assert reason(bench.run(table, n=4)) == "output 'f' is missing"
    assert not (bench.work / "trials/1/data/out.txt").exists()


@pytest.mark.parametrize(("retries", "outputs"), [(1, None), (2, {"f": 3})])
def test_each_retry_starts_afresh(bench, retries, outputs):
    bench.simulator("""
        open("used", "x")
        (here / "count").open("ab", 0).write(b".")
        print("f =", count := (here / "count").stat().st_size)
        sys.exit(count != 3)
    """)
    assert bench.run(PYTHON + f"retries = {retries}").outputs == outputs


@pytest.mark.parametrize(
    "ending", ["kill -TERM $$", "kill -KILL $$", "exit 130", "kill $PPID; exit 1", "kill -9 $PPID"]
)
def test_a_signal_from_outside_is_no_failure(bench, ending):
    bench.script(f'test -e "$0.hit" || {{ touch "$0.hit"; {ending}; sleep 60; }}; echo f = 1')
    assert bench.run(SCRIPT).outputs == {"f": 1}


def test_a_trial_that_is_always_killed_fails_in_the_end(bench):
    bench.script("kill -KILL $$")
    assert reason(bench.run(SCRIPT)) == "sim.sh kept being ended, with signal SIGKILL"


def hanging(bench):
    """A simulator with a child that leaves its session, its parent and its environment."""
    bench.script("""
        (env -i setsid sh -c 'trap "" TERM; echo $$ >> "$0"; exec sleep 60' "$0.pids" &)
        trap 'touch "$0.tidied"; exit' TERM
        echo $$ >> "$0.pids"; echo f = 1; sleep 60 & wait
    """)
    path = bench.path / "sim.sh.pids"
    return lambda: path.exists() and len(pids := path.read_text().split()) == 2 and pids


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
def test_a_time_out_ends_the_whole_tree_gently_at_first(bench):
    pids = hanging(bench)
    assert reason(bench.run(SCRIPT + "timeout = 1.5")) == "timed out after 1.5 s"
    assert not any(map(alive, pids()))
    assert (bench.path / "sim.sh.tidied").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
def test_closing_from_another_thread_ends_the_trial(bench):
    pids, evaluator = hanging(bench), bench.evaluator(SCRIPT)
    with ThreadPoolExecutor() as threads:
        future = threads.submit(evaluator.evaluate, bench.trial(1))
        started = wait_for(pids)
        evaluator.close()
        assert isinstance(future.exception(), Terminated)
    assert not any(map(alive, started))
    assert list(bench.work.glob("*/*")) == []


def test_what_a_finished_trial_leaves_running_is_ended(bench):
    bench.script("sleep 60 & echo f = $!")
    assert not alive(int(bench.run(SCRIPT).outputs["f"]))


def test_a_simulator_does_not_inherit_ignored_signals(bench):
    bench.script('test -e "$0.hit" || { touch "$0.hit"; kill -HUP $$; exit 1; }; echo f = 1')
    earlier = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert bench.run(SCRIPT).outputs == {"f": 1}
    finally:
        signal.signal(signal.SIGHUP, earlier)


def test_an_idle_supervisor_may_be_killed(bench):
    bench.script("echo f = $PPID")
    evaluator = bench.evaluator(SCRIPT)
    kill(first := int(evaluator.evaluate(bench.trial(1)).outputs["f"]))
    assert evaluator.evaluate(bench.trial(2)).outputs["f"] != first


def test_one_trial_can_run_several_times_at_once(bench):
    bench.simulator("""
        Path("out").write_text("f = " + sys.argv[1])
        (here / f"{os.getpid()}.here").touch()
        while len(list(here.glob("*.here"))) < 3:
            time.sleep(0.02)
        print(Path("out").read_text())
    """)
    evaluator = bench.evaluator("command = './sim.py {{ n }}'\ntimeout = 60")
    with ThreadPoolExecutor(3) as threads:
        results = threads.map(evaluator.evaluate, [bench.trial(7, n=n) for n in range(3)])
    assert [each.outputs["f"] for each in results] == [0, 1, 2]
    assert bench.kept() == [7]


@pytest.mark.parametrize(
    ("keep", "settled", "swept"),
    [("all", [1, 2, 3, 4], [1, 2, 3, 4]), ("failed", [1, 2, 4], [2, 4]), ("none", [1, 4], [4])],
)
def test_keep(bench, keep, settled, swept):
    bench.simulator("print('f =', sys.argv[1])")
    table = f"command = 'sim.py {{{{ x }}}}'\nkeep = '{keep}'"
    slow, quick = bench.evaluator(table), bench.evaluator(table)
    late = slow.evaluate(bench.trial(1))
    for number, x, best in ((2, "nan", 1), (3, 0.5, 3), (4, 0.2, 4)):
        quick.settle([quick.evaluate(bench.trial(number, x=x))], best)
    slow.settle([late], 1)  # news that is out of date
    assert bench.kept() == settled
    bench.settings(table).sweep(bench.work, 4, [2], [1])
    assert bench.kept() == settled
    bench.settings(table).sweep(bench.work, 4, [2])
    assert bench.kept() == swept


def test_the_setup_follows_what_a_result_means(bench):
    table = PYTHON + "templates = ['deck']\nfiles = ['lib']\n"
    for name in ("deck", "lib", "sim.py"):
        bench.write(name, "#!/bin/sh\n", 0o755)
    setup = bench.settings(table).setup
    for same in ("timeout = 5", "workers = 3", "keep = 'all'", "retries = 2", "env.X_LICENSE = 1"):
        assert bench.settings(table + same).setup == setup
    changes = ["env.A = 1", "stdin = 'deck'", "exit_codes = 1", "failure_text = 'x'"]
    changes += ["outputs.f.name = 'g'", "dakota = true"]
    setups = [setup, *(bench.settings(table + change).setup for change in changes)]

    bench.path = shutil.copytree(bench.path, bench.path.with_name("elsewhere"))
    assert bench.settings(table).setup == setup
    for name in ("deck", "lib", "sim.py"):
        bench.write(name, "#!/bin/sh\n# edited\n", 0o755)
        setups.append(bench.settings(table).setup)
    assert len(set(setups)) == len(setups)

    worker = bench.settings(table)
    os.remove(bench.path / "sim.py")
    assert worker.agrees_with(bench.settings(table, runs_here=False).setup)
    assert not worker.agrees_with(setups[-2])


def test_an_edit_during_the_run_stops_it(bench):
    bench.simulator("print('f = 1')")
    evaluator = bench.evaluator(PYTHON)
    bench.simulator("print('f = 22')")
    with pytest.raises(InputError, match="was edited during the run"):
        evaluator.evaluate(bench.trial(1))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("command = 'no-such-simulator'", "no program 'no-such-simulator'"),
        ("command = 'cat < deck'", "has '<', but no shell runs it"),
        ("command = 'cat $HOME/a'", "has '$HOME'"),
        ("command = ['cat', '-n', 'deck']", "is a list of steps"),
        ("command = []", "is empty"),
        ("command = 'cat {{ xx }}'", "evaluator.command: unknown variable 'xx'; did you mean 'x'"),
        ("command = 'cat {{ power[2] }}'", "evaluator.command: power has only items 0 to 1"),
        ("function = 'a:b'\nkeep = 'all'", "goes only with command"),
        ("templates = ['deck']", "deck: line 2: unknown variable 'modle'; did you mean 'model'"),
        ("templates = ['dek']", "did you mean 'deck'"),
        ("template = ['deck']", "did you mean 'templates'"),
        ("stdin = 'deck'\noutputs.f.file = 'deck'", "both a template and a file of results"),
        ("outputs.f.file = '../out'", "inside the trial's own directory"),
        ("outputs.f = 'out.txt'", "must be like {}"),
        ("outputs.x = {}", "has the name of a variable"),
        ("outputs.f.regex = 'f'", "has no group"),
        ("outputs.f.regex = '(f'", "is not a regular expression"),
        ("outputs.f = { json = 'f', row = 1 }", "keep one way"),
        ("outputs.f.row = 0", "1 is the first"),
        ("exit_codes = []", "is empty"),
    ],
)
def test_a_mistake_is_refused_before_any_run(bench, table, message):
    bench.write("deck", "a\n{{ modle }}\n")
    with pytest.raises(InputError) as refusal:
        bench.settings(
            table if table.startswith(("com", "fun")) else f"command = 'python'\n{table}"
        )
    assert message in str(refusal.value)


def test_a_result_names_the_suffixes_that_were_dropped(bench):
    bench.simulator("print('f = 985.2p', 'g = 3', 'h = 2n', sep='\\n')")
    result = bench.run("command = './sim.py'\noutputs.h.scale = 'spice'", "fgh")
    assert (result.outputs, result.units) == ({"f": 985.2, "g": 3, "h": 2e-9}, {"f": "p", "g": ""})


def test_no_old_result_that_a_pattern_matches_is_copied_in(bench):
    bench.write("case/99/out.txt", "f = 1")
    bench.simulator("os.makedirs('case/5'); Path('case/5/out.txt').write_text('f = 2')")
    table = "command = './sim.py'\nfiles = ['case']\noutputs.f.file = 'case/*/out.txt'"
    assert bench.run(table).outputs == {"f": 2}
