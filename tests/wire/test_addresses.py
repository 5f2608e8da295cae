"""Wherever a run listens, its own workers reach it."""

import select
import socket
import sys

import psutil
import pytest
from harness import BOWL, WINDOWS, certify

from asktell.wire.endpoints import Endpoint

# It trusts no certificate of the user's, and follows the settings for proxies.
WORKER = """
import json, os, urllib.error, urllib.request

def post(token=os.environ["ASKTELL_TOKEN"], **message):
    headers = {"Content-Type": "application/json", "Authorization": f"Bearer {token}"}
    message["worker"] = os.environ["ASKTELL_WORKER"]
    body = json.dumps(message).encode()
    request = urllib.request.Request(os.environ["ASKTELL_URL"], body, headers)
    try:
        return json.load(urllib.request.urlopen(request, timeout=30))
    except urllib.error.HTTPError as refusal:
        return json.load(refusal)

with open("seen", "w") as seen:
    print(os.environ["ASKTELL_URL"], os.environ.get("no_proxy"), file=seen)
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
    said = project.cli(*RUN, *words).stderr
    assert [row["f"] == row["x"] for row in project.export("s.toml")] == [True] * 3
    return said, *project.lines("seen")[0].split()


@pytest.mark.slow
@pytest.mark.outside
@pytest.mark.parametrize("address", ["0", "*:0"])
def test_own_workers_need_no_name_in_the_certificate(project, address):
    _, url, _ = run_over_http(project, "--http", address, *certify(project, "DNS:server"))
    assert url.startswith("http://127.0.0.1:")


@pytest.mark.slow
@pytest.mark.outside
@pytest.mark.parametrize(
    ("theirs", "ours"), [("", "127.0.0.1"), ("site", "site,127.0.0.1"), ("*", "*")]
)
def test_no_proxy_gets_the_token_of_a_server_with_tls(project, monkeypatch, theirs, ours):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        monkeypatch.delenv("NO_PROXY", raising=False)
        monkeypatch.setenv("no_proxy", theirs)
        assert run_over_http(project, "--http", 0, *certify(project))[2] == ours
        assert select.select([proxy], [], [], 0)[0] == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has 127.0.0.2 for sure")
def test_without_tls_they_get_the_address_that_was_asked_for(project):
    """A worker may pass it on to a container or another node."""
    said, url, _ = run_over_http(project, "--http", "127.0.0.2:0")
    assert url.startswith("http://127.0.0.2:")
    assert url in said


@pytest.mark.slow
@pytest.mark.parametrize(
    "host", ["localhost", *(pytest.param(x, marks=with_ipv6) for x in ("[::]", "[0::0]"))]
)
def test_own_workers_reach_any_address(project, host):
    words = "--http", f"{host}:0", "--insecure", "--bind", f"tcp://{host}:*"
    assert run_over_http(project, *words)[1].startswith(("http://127.0.0.1:", "http://localhost:"))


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
