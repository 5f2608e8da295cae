"""A real Slurm of two nodes, on loopback, with its own configuration, key and state."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from gated import FUNCTION, await_starts, evaluations, points, write_gated
from hanging import BUDGET, await_hang, cancel_in_a_run, kept_output, write_hanging
from harness import BOWL, EXAMPLES, Project, wait_for
from outside import missing, need_program

pytestmark = [pytest.mark.outside, pytest.mark.slow, pytest.mark.xdist_group("slurm")]

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller}
SlurmdPort={node}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool/%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=100
NodeName=other NodeHostname={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=100 Port={other}
PartitionName=main Nodes=node Default=YES State=UP
PartitionName=wide Nodes=node,other Hidden=YES State=UP
PartitionName=short Nodes=node Hidden=YES MaxTime=5 State=UP
PartitionName=closed Nodes=node Hidden=YES State=DOWN
"""

SLURM = f'{FUNCTION}\nexecutor = "slurm"\nworkers = 2\n[evaluator.slurm]\ntime = "10m"'
RUN = ("run", "s.toml", "--bind", "tcp://127.0.0.1:*")


def slurm(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options).stdout.strip()


def queued():
    return slurm("squeue", "--all", "--noheader", "--format=%i").split()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture(scope="module", autouse=True)
def cluster():
    need_program("munged", "slurmctld", "slurmd", "sbatch")
    if os.geteuid():
        missing("starting slurmd needs root")
    folder = Path(tempfile.mkdtemp())  # short, for the sake of its sockets' names
    folder.chmod(0o755)
    for name in ("state", "spool"):
        (folder / name).mkdir()
    daemons = Project(folder)
    daemons.write("munge.key", os.urandom(32).hex()).chmod(0o600)
    settings = {"host": socket.gethostname().split(".")[0], "user": getpass.getuser()}
    ports = {name: free_port() for name in ("controller", "node", "other")}
    configuration = daemons.write(
        "slurm.conf", CONFIGURATION.format(folder=folder, **settings, **ports)
    )
    with pytest.MonkeyPatch.context() as patch, (folder / "daemons.log").open("w") as log:
        patch.setenv("SLURM_CONF", str(configuration))
        patch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        try:
            daemons.spawn(
                ["munged", "-F", "-f", f"--socket={folder}/munge.socket", *files], stderr=log
            )
            wait_for((folder / "munge.socket").exists)
            daemons.spawn(["slurmctld", "-D"], stdout=log, stderr=log)
            for node in ("node", "other"):
                daemons.spawn(["slurmd", "-D", "-N", node], stdout=log, stderr=log)
            wait_for(lambda: slurm("sinfo", "--all", "--noheader", "--format=%t") == "idle")
            yield
        finally:
            daemons.close()
            shutil.rmtree(folder)


@pytest.fixture(autouse=True)
def empty_queue():
    yield
    slurm("scancel", f"--user={getpass.getuser()}")
    wait_for(lambda: not queued())


def test_cancelled_jobs_and_a_killed_run_cost_only_the_trial_in_hand(project):
    write_gated(project, SLURM)
    run = project.start(*RUN)
    point, _, job = await_starts(project, 2)
    for count in range(3, 8):  # as often as would fail a trial whose workers vanish
        slurm("scancel", job)  # which is also how Slurm ends a job at its wall time
        again, _, job = await_starts(project, count)
        assert again == point

    run.kill()
    run.wait()
    resumed = project.start(*RUN)
    wait_for(lambda: project.status("s.toml")["running"] == 2)
    assert len(slurm("squeue", "--noheader").splitlines()) == 2
    project.write("gate", "")
    assert resumed.wait() == 0
    assert sorted(evaluations(project)) == sorted(points(project) + [point] * 5)
    assert project.status("s.toml")["done"] == 24
    assert wait_for(lambda: not slurm("squeue", "--noheader"))


@pytest.mark.parametrize("is_last", [False, True])
def test_a_cancelled_trial_ends_and_its_job_goes_on(project, is_last):
    table = f'executor = "slurm"\nworkers = {1 + is_last}\n[evaluator.slurm]\ntime = "10m"'
    study = write_hanging(project, "command", table)
    project.write("s.toml", 'schedule = "async"\n' + study.read_text())
    run = project.start(*RUN)
    await_hang(project)
    wait_for(lambda: not is_last or project.status("s.toml")["done"] == BUDGET - 1)
    cancel_in_a_run(project, run)
    assert "stuck in the mesher" in kept_output(project)
    assert len(project.status("s.toml")["workers"]) == 1 + is_last


def test_jobs_that_cannot_work_stop_the_run_with_their_own_words(project):
    write_gated(project, f'{SLURM}\npartition = "nowhere"')
    assert "Invalid partition" in project.cli(*RUN, expect=2).stderr
    write_gated(project, f'{SLURM}\nsetup = ["echo no such module; exit 1"]')
    assert "no such module" in project.cli(*RUN, expect=1).stderr


def test_the_batch_script_requeues_itself_until_the_study_is_done(project):
    write_gated(project, f"{FUNCTION}\nworkers = 2")
    script = EXAMPLES / "slurm/requeue.sbatch"
    job = slurm("sbatch", "--parsable", script, "s.toml", cwd=project.path)
    await_starts(project, 2)
    slurm("scancel", "--batch", "--signal=USR1", job)  # the warning before the wall time
    wait_for(lambda: "Stopping when" in "".join(project.lines(f"slurm-{job}.out")))
    project.write("gate", "")
    wait_for(lambda: "Restarts=1" in slurm("scontrol", "show", "job", job))
    assert wait_for(lambda: "JobState=COMPLETED" in slurm("scontrol", "show", "job", job), 180)
    assert sorted(evaluations(project)) == sorted(points(project))
    assert project.status("s.toml")["done"] == 24


def write_srun(project, table):
    """A study whose simulator is a job step, which notes each of its tasks."""
    project.write(
        "solver.sh",
        f"""
        cd {project.path}
        echo "$SLURMD_NODENAME $SLURM_ARRAY_JOB_ID $SLURM_JOB_ID" >> started.log
        until [ -e gate ]; do sleep 0.05; done
        echo "f = 1"
        """,
    )
    evaluator = f'command = "srun sh {project.path}/solver.sh"\nexecutor = "slurm"'
    project.write("s.toml", f"{BOWL}[evaluator]\n{evaluator}\n[evaluator.slurm]\n{table}")


def test_a_run_inside_an_array_job_starts_workers_that_span_nodes(project):
    write_srun(project, 'time = "10m"\npartition = "wide"\nntasks = 6\nmem-per-cpu = "1M"')
    project.write("gate", "")
    script = "--wrap=asktell run s.toml --budget 2 --bind 'tcp://127.0.0.1:*'"
    slurm("sbatch", "--wait", "--array=3", "--mem=9M", "--output=log", script, cwd=project.path)
    assert project.status("s.toml")["done"] == 2, project.lines("log")
    tasks = [line.split() for line in project.lines("started.log")]
    assert (len(tasks), {len(task) for task in tasks}) == (12, {2})
    assert {node for node, _ in tasks} == {"node", "other"}


def test_the_wall_time_fails_no_job_step_and_users_defaults_hide_no_job(project):
    write_srun(project, 'time = "10m"\npartition = "wide"')
    defaults = {
        "SQUEUE_STATES": "COMPLETED",
        "SCANCEL_PARTITION": "main",
        "SBATCH_JOB_NAME": "mine",
        "SBATCH_SIGNAL": "USR2@90",
        "SBATCH_WAIT": "1",
    }
    run = project.start(*RUN, "--budget", 2, env=os.environ | defaults)
    _, first = await_starts(project, 1)
    slurm("scontrol", "update", f"job={first}", "EndTime=now+2")  # Slurm looks twice a minute
    _, second = await_starts(project, 2, 120)
    assert "JobState=TIMEOUT" in slurm("scontrol", "show", "job", first)
    assert int(second) == int(first) + 1
    project.write("gate", "")
    assert run.wait() == 0
    assert [row["state"] for row in project.export("s.toml")] == ["done"] * 2
    assert wait_for(lambda: not slurm("squeue", "--all", "--noheader"))


def run_logged(project, table, *words, **options):
    """A run with these sbatch options, and a function that gives what it has said."""
    write_gated(project, f"{SLURM}\n{table}")
    with (project.path / "said.log").open("w") as said:
        run = project.start(*RUN, *words, stderr=said, **options)
    return run, lambda: "\n".join(project.lines("said.log"))


@pytest.mark.parametrize(
    ("table", "status", "reason"),
    [
        ('partition = "short"', 2, "PartitionTimeLimit"),
        ("cpus-per-task = 5", 2, "PartitionConfig"),
        ('clusters = "nosuch"', 1, "squeue: error"),
        ('dependency = "afterok:{failed}"', 2, "DependencyNeverSatisfied"),
        ('dependency = "afterok:{failed}"\nkill-on-invalid-dep = "yes"', 1, "DependencyNever"),
    ],
)
def test_jobs_that_can_never_start_stop_the_run_with_slurms_reason(project, table, status, reason):
    if "{failed}" in table:
        failing = "sbatch", "--parsable", "--output=/dev/null", "--wrap=false"
        table = table.format(failed=slurm(*failing))
    run, said = run_logged(project, table)
    assert run.wait(60) == status
    assert reason in said().rpartition("asktell: ")[2]
    assert wait_for(lambda: not queued())


@pytest.mark.parametrize(
    ("table", "reason", "remedy"),
    [
        ('partition = "closed"', "PartitionDown", "update Partition=main JobId="),
        ('partition = "short,closed"', "Partition", "update Partition=main JobId="),
        ('begin = "now+9days"', "BeginTime", "update StartTime=now JobId="),
        ("hold = true", "JobHeldUser", "release "),
    ],
)
def test_a_wait_that_may_end_is_explained_and_sat_out(project, table, reason, remedy):
    run, said = run_logged(project, table)
    wait_for(lambda: f"not running (PENDING, {reason}" in said())
    jobs = queued()
    assert len(jobs) == 2
    project.write("gate", "")
    slurm("scontrol", *f"{remedy}{jobs[0]}".split())
    assert run.wait(60) == 0
    assert {line.split()[2] for line in project.lines("started.log")} == {jobs[0]}
    assert wait_for(lambda: not queued())


def test_jobs_that_are_requeued_held_are_replaced(project):
    socket_file = {"SLURM_SACK_SOCKET": "/run/elsewhere/sack.socket"}
    setup = f'setup = ["echo $SLURM_SACK_SOCKET > {project.path}/socket.log"]'
    run, said = run_logged(project, setup, env=os.environ | socket_file)
    await_starts(project, 2)
    held = queued()
    slurm("scontrol", "requeuehold", held[0])
    slurm("scontrol", "requeuehold", "State=SpecialExit", held[1])
    await_starts(project, 4)
    assert all(f"Replacing Slurm's job {job} (" in said() for job in held)
    assert not set(held) & set(queued())
    project.write("gate", "")
    assert run.wait(60) == 0
    assert project.status("s.toml")["done"] == 24
    assert project.lines("socket.log") == list(socket_file.values())
    assert wait_for(lambda: not queued())


def test_jobs_that_are_held_together_before_they_ask_do_not_stop_the_run(project):
    setup = f'setup = ["until [ -e {project.path}/gate ]; do sleep 0.1; done"]'
    run, said = run_logged(project, setup, "--workers", 3)
    running = "squeue", "--noheader", "--states=RUNNING", "--format=%i"
    wait_for(lambda: len(slurm(*running).split()) == 3)
    slurm("scontrol", "requeuehold", ",".join(queued()))
    wait_for(lambda: said().count("Replacing") == 3)
    project.write("gate", "")
    assert run.wait(60) == 0, said()


def test_a_failing_sbatch_is_sat_out_once_it_has_worked(project):
    script = f'[ -e {project.path}/busy ] && exit 1\nexec {shutil.which("sbatch")} "$@"'
    project.write("sbatch", f"#!/bin/sh\n{script}\n").chmod(0o755)
    path = {"PATH": f"{project.path}{os.pathsep}{os.environ['PATH']}"}
    run, said = run_logged(project, "", env=os.environ | path)
    await_starts(project, 2)
    project.write("busy", "")
    slurm("scancel", *queued())
    wait_for(lambda: "Still trying" in said() and not queued())
    with pytest.raises(subprocess.TimeoutExpired):
        run.wait(15)
    (project.path / "busy").unlink()
    project.write("gate", "")
    assert run.wait(90) == 0, said()


def test_jobs_that_are_always_held_stop_the_run(project):
    run, said = run_logged(project, 'setup = ["scontrol requeuehold $SLURM_JOB_ID", "sleep 60"]')
    assert run.wait(120) == 1
    assert "held" in said().rpartition("asktell: ")[2]


def test_a_killed_runs_impossible_jobs_do_not_stop_the_corrected_one(project):
    run, _ = run_logged(project, "hold = true")
    wait_for(lambda: len(queued()) == 2)
    run.kill()
    run.wait()
    for job in queued():
        slurm("scontrol", "update", f"job={job}", "Partition=short")
        slurm("scontrol", "release", job)
    wait_for(lambda: slurm("squeue", "--all", "--format=%r").count("PartitionTimeLimit") == 2)
    project.write("gate", "")
    run, said = run_logged(project, "")
    assert run.wait(60) == 0
    assert said().count("PartitionTimeLimit") == 2
    assert wait_for(lambda: not queued())
