"""A real `asktell serve` on a scratch study, and a bare client for it."""

import http.client
import json
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import msgpack
import zmq

ASKTELL = str(Path(sys.executable).with_name("asktell"))
DIMENSION = 10


@contextmanager
def scratch_study(**settings):
    """In TMPDIR, which should be on the kind of disk that is to be measured."""
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"{key} = {value!r}" for key, value in ({"seed": 1} | settings).items()]
        lines += [f"variables.x{index} = [-5, 5]" for index in range(DIMENSION)]
        (path := Path(folder, "study.toml")).write_text(
            "\n".join([*lines, "objectives.f = 'minimize'"])
        )
        yield path


@contextmanager
def serving(study, over_http=False):
    flags = ["--http", "0"] if over_http else []
    server = subprocess.Popen(
        [ASKTELL, "serve", study, *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    try:
        endpoint = server.stdout.readline()
        yield server, (server.stdout.readline() if over_http else endpoint).strip()
    finally:
        server.terminate()
        server.communicate()


class Bare:
    def __init__(self, endpoint):
        self.socket = zmq.Context.instance().socket(zmq.REQ)
        self.socket.linger, self.socket.rcvtimeo = 0, 120_000
        self.socket.connect(endpoint)

    def __call__(self, op, **fields):
        self.socket.send(msgpack.packb({"op": op, **fields}))
        return msgpack.unpackb(self.socket.recv())


class BareHttp:
    def __init__(self, url):
        self.connection = http.client.HTTPConnection(url.removeprefix("http://"))

    def __call__(self, op, **fields):
        body = json.dumps({"op": op, **fields}).encode()
        self.connection.request("POST", "/", body, {"Content-Type": "application/json"})
        return json.load(self.connection.getresponse())


def sphere(params):
    return sum((value - 1) ** 2 for value in params.values())
