"""Real `asktell` processes and raw sockets, for tests that go through the front door."""

import csv
import http.client
import io
import json
import os
import subprocess
import sys
import textwrap
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import zmq
from outside import need_program

WINDOWS = sys.platform == "win32"
ASKTELL = [sys.executable, "-m", "asktell"]
EXAMPLES = Path(__file__).parents[1] / "examples"

BOWL = """\
algorithm = "de"
budget = 24
seed = 1

[options]
population = 6

[variables]
x = [-5, 5]
y = [-5, 5]

[objectives]
f = "minimize"
"""


# For a simulator's source. On Windows an append is a seek and a write, so processes take turns.
APPEND = """
import os, sys, time

def append(name, *words):
    with open(name + ".lock", "ab") as turn:
        while sys.platform == "win32":
            import msvcrt
            try:
                msvcrt.locking(turn.fileno(), msvcrt.LK_NBLCK, 1)
                break
            except OSError:
                time.sleep(0.002)
        with open(name, "a") as log:
            log.write(" ".join(map(str, words)) + "\\n")
"""


def bowl(params):
    return (params["x"] - 1) ** 2 + params["y"] ** 2


def wait_for(condition, seconds=60):
    """The condition's first true value. The limit is generous, since machines get busy."""
    deadline = time.monotonic() + seconds * (3 if WINDOWS else 1)  # Wine is slow
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return value


def alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    return False


def descendants(pid):
    with suppress(psutil.NoSuchProcess):
        return [child.pid for child in psutil.Process(pid).children(recursive=True)]
    return []


def kill(*pids, number=9):
    for pid in pids:
        with suppress(OSError):
            _end_as_taskkill_does(pid) if WINDOWS else os.kill(pid, number)


def _end_as_taskkill_does(pid):
    """With exit code 1, which os.kill would take for Ctrl-Break."""
    import _winapi

    handle = _winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, pid)
    try:
        _winapi.TerminateProcess(handle, 1)
    finally:
        _winapi.CloseHandle(handle)


def certify(project, name="IP:127.0.0.1"):
    """Make a certificate, for loopback by default, and return the flags that serve with it."""
    need_program("openssl")
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=asktell"
    files = f"-addext subjectAltName={name} -keyout tls.key -out tls.crt"
    assert project.spawn(f"openssl {request} {files}".split()).wait() == 0
    return "--tls-cert", "tls.crt", "--tls-key", "tls.key"


class Project:
    """A user's folder. Whatever is started in it is ended by `close`."""

    def __init__(self, path):
        self.path, self._started, self._wires = path, [], []

    def write(self, name, text):
        (self.path / name).write_text(textwrap.dedent(text), "utf-8", newline="")
        return self.path / name

    def lines(self, name):
        path = self.path / name
        return path.read_text("utf-8").splitlines() if path.exists() else []

    def cli(self, *words, expect=0, **options):
        options = {
            "capture_output": "stdout" not in options,
            "text": True,
            "timeout": 120,
        } | options
        options |= {"encoding": "utf-8", "errors": "replace"} if WINDOWS and options["text"] else {}
        done = subprocess.run([*ASKTELL, *map(str, words)], cwd=self.path, **options)
        assert done.returncode == expect, done.stderr
        if expect not in (0, 3):
            assert "Traceback" not in done.stderr
        return done

    def spawn(self, command, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        self._started.append(subprocess.Popen(list(map(str, command)), cwd=self.path, **options))
        return self._started[-1]

    def start(self, *words, **options):
        return self.spawn([*ASKTELL, *words], **options)

    def serve(self, *words, **options):
        """The server's process, and the endpoint that it printed."""
        deadline = time.monotonic() + 90
        while True:
            server = self.start("serve", *words, **options)
            endpoint = server.stdout.readline().strip()
            if "://" in endpoint:
                return server, endpoint
            # While a server is down, that of a test beside this one may draw its port.
            refusal = server.stderr.read()
            assert "is in use; stop what holds it" in refusal, refusal
            assert time.monotonic() < deadline, refusal

    def wire(self, endpoint, kind=zmq.REQ, **options):
        self._wires.append(Wire(endpoint, kind, options))
        return self._wires[-1]

    def status(self, *words):
        return json.loads(self.cli("status", *words, "--json").stdout)

    def export(self, *words):
        """Without the times, which differ from run to run."""
        rows = csv.DictReader(io.StringIO(self.cli("export", *words).stdout))
        return [{name: cell for name, cell in row.items() if name != "seconds"} for row in rows]

    def close(self):
        for wire in self._wires:
            wire.socket.close()
        for process in self._started:
            if process.poll() is None:
                kill(process.pid, *descendants(process.pid))
            process.wait()
            for pipe in (process.stdin, process.stdout, process.stderr):
                if pipe:
                    pipe.close()


class Wire:
    """A client written from the protocol alone."""

    def __init__(self, endpoint, kind, options):
        self.socket = zmq.Context.instance().socket(kind)
        for name, value in ({"linger": 0, "rcvtimeo": 30_000} | options).items():
            setattr(self.socket, name, value)
        self.socket.connect(endpoint)

    def __call__(self, op, **fields):
        self.socket.send_json({"op": op, **fields})
        return self.socket.recv_json()

    def raw(self, *frames):
        self.socket.send_multipart(frames)
        return self.socket.recv()


class Poster:
    """The same over HTTP, on one connection."""

    def __init__(self, url, **headers):
        self.connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
        self.headers = {"Content-Type": "application/json"} | headers

    def __call__(self, op, **fields):
        return self.raw(json.dumps({"op": op, **fields}).encode())[1]

    def raw(self, body, method="POST", path="/", **headers):
        """The status, and the reply."""
        headers = {k: v for k, v in (self.headers | headers).items() if v is not None}
        self.connection.request(method, path, body, headers)
        response = self.connection.getresponse()
        return response.status, json.loads(response.read())
