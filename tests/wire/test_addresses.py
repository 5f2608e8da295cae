"""Wherever a run listens, its own workers reach it."""

import socket

import psutil
import pytest
from harness import BOWL, WINDOWS, certify

from asktell.wire.endpoints import Endpoint

# It trusts no certificate of the user's, and goes by no proxy.
WORKER = """
import http.client, json, os
from urllib.parse import urlsplit

url = urlsplit(os.environ["ASKTELL_URL"])
kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection

def post(token=os.environ["ASKTELL_TOKEN"], **message):
    line = kind(url.netloc)
    headers = {"Content-Type": "application/json", "Authorization": f"Bearer {token}"}
    message["worker"] = os.environ["ASKTELL_WORKER"]
    line.request("POST", "/", json.dumps(message), headers)
    return json.load(line.getresponse())

assert url.hostname == "127.0.0.1"
assert post("wrong", op="ask")["error"]["code"] == "unauthorized"
while (reply := post(op="ask", wait=1))["state"] != "done":
    for trial in reply["trials"]:
        post(op="tell", results=[{"id": trial["id"], "outputs": trial["params"]["x"]}])
"""
RUN = ("run", "s.toml", "--budget", 3, "--key", "server.key")
with_ipv6 = pytest.mark.skipif(not socket.has_dualstack_ipv6(), reason="this machine has no IPv6")


def run_over_http(project, *words):
    project.write("worker.py", WORKER)
    project.write("s.toml", f'{BOWL}[evaluator]\nworker = "worker.py"')
    project.cli("keygen")
    project.cli(*RUN, *words)
    assert [row["f"] == row["x"] for row in project.export("s.toml")] == [True] * 3


@pytest.mark.slow
@pytest.mark.outside
@pytest.mark.parametrize("address", ["0", "*:0"])
def test_own_workers_need_no_name_in_the_certificate(project, address):
    run_over_http(project, "--http", address, *certify(project, "DNS:server"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "host", ["localhost", *(pytest.param(x, marks=with_ipv6) for x in ("[::]", "[0::0]"))]
)
def test_own_workers_reach_any_address(project, host):
    run_over_http(project, "--http", f"{host}:0", "--insecure", "--bind", f"tcp://{host}:*")


@with_ipv6
@pytest.mark.parametrize("host", ["[::]", "[::0]"])
def test_every_ipv6_address_includes_those_of_ipv4(host):
    endpoint, listening = Endpoint.parse_http(f"{host}:0").listen()
    near = endpoint.reachable_as(from_here=True)
    with listening, socket.create_connection((near.host, int(near.place))) as line:
        assert line.getpeername()[0] == "127.0.0.1"


@pytest.mark.slow
def test_an_interface_is_announced_by_its_address_and_keeps_its_port(project):
    addresses = {
        name: each.address
        for name, own in psutil.net_if_addrs().items()
        for each in reversed(own)
        if each.family == socket.AF_INET and not each.address.startswith("127.")
    }
    if WINDOWS or not addresses:
        pytest.skip("ZeroMQ has no interface here but loopback")
    name, address = next(iter(addresses.items()))
    project.write("model.py", "def simulate(params): return params['x']")
    project.write("s.toml", f'{BOWL}[evaluator]\nfunction = "model.py:simulate"')
    project.cli("keygen")
    said = [project.cli(*RUN, "--bind", f"tcp://{name}:*", "--budget", n).stderr for n in (3, 4)]
    (endpoint,) = {word for text in said for word in text.split() if "://" in word}
    assert endpoint.startswith(f"tcp://{address}:")
    assert project.status("s.toml")["done"] == 4
