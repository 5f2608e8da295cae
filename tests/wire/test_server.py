"""A real server, and clients that behave badly. Everything stays on loopback."""

import json
import signal
import socket

import msgpack
import pytest
import zmq
from harness import BOWL, WINDOWS, bowl, wait_for

import asktell

CREATE = {"study": "s", "definition": BOWL}


@pytest.fixture
def served(project):
    project.write("s.toml", BOWL)
    return project.serve("s.toml")


def decoded(frame):
    return json.loads(frame) if frame[:1] == b"{" else msgpack.unpackb(frame)


def test_garbage_gets_an_error_and_changes_nothing(project, served):
    wire = project.wire(served[1])
    wire("ask")
    tell = {"op": "tell", "results": [{"id": 1, "outputs": {"f": 1.0}}]}
    garbage = {
        "bad_message": [
            b"",
            b"\xc1\xff",
            b"hello",
            b"[1]",
            json.dumps(tell).encode()[:-1],
            msgpack.packb(tell)[:-1],
            msgpack.packb(tell) * 2,
            b"[" * 100_000,
            b"\x91" * 100_000,
            b'{"op": "ask", "n": ' + b"[" * 32 + b"]" * 32 + b"}",
            b'{"op": "ask", "n": ' + b"9" * 5000 + b"}",
            b"\xdd\xff\xff\xff\xff",
            b"\x81\x91\x01\x01",
            b"[" + b"0," * 5_000_000 + b"0]",
        ],
        "unknown_op": [b"{}", b'{"op": ["ask"]}', b'{"op": "\\ud800"}'],
        "bad_request": [
            b'{"op": "ask", "n": -1}',
            b'{"op": "ask", "n": true}',
            b'{"op": "ask", "lease": NaN}',
            b'{"op": "ask", "worker": "\\ud800"}',
            b'{"op": "tell", "result": []}',
            b'{"op": "tell", "results": [{"id": "1", "outputs": 1}]}',
            b'{"op": "tell", "results": [{"id": 1}]}',
            msgpack.packb({"op": "tell", "results": [{"id": 1, "outputs": {"f": 1, "b": b"1"}}]}),
        ],
        "bad_result": [b'{"op": "tell", "results": [{"id": 1, "outputs": {"f": "1"}}]}'],
        "unknown_trial": [
            json.dumps(tell | {"results": [*tell["results"], {"id": 9, "error": ""}]}).encode()
        ],
        "no_root": [b'{"op": "create", "study": "x", "definition": {}}'],
    }
    for code, frames in garbage.items():
        for frame in frames:
            assert decoded(wire.raw(frame))["error"]["code"] == code, frame[:60]
    assert decoded(wire.raw(b"{}", b"{}"))["error"]["code"] == "bad_message"
    assert wire("status")["evaluations"] == 0
    assert [wire(**tell)["results"] for _ in range(2)] == [["done"], ["repeat"]]


def test_an_oversized_frame_is_dropped_and_our_client_never_sends_one(project, served):
    oversized = project.wire(served[1])
    with oversized.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
        oversized.socket.send(bytes(64 * 2**20 + 1))
        assert monitor.poll(30_000)
        oversized.socket.disable_monitor()
    with asktell.Client(served[1]) as client:
        (trial,) = client.ask()
        with pytest.raises(asktell.InputError, match="64 MiB"):
            client.tell(trial.id, {"f": 1, "log": "x" * 2**26})
        client.tell(trial.id, 1)
        assert client.best.id == trial.id


def test_a_client_that_never_reads_holds_nobody_up(project, served):
    deaf = project.wire(served[1], zmq.DEALER, rcvhwm=1, rcvbuf=1024, sndtimeo=30_000)
    for _ in range(5000):
        deaf.socket.send_multipart([b"", b'{"op": "checkpoint"}'])
    deaf.socket.send_multipart([b"", b'{"op": "pause"}'])
    wire = project.wire(served[1])
    assert wait_for(lambda: wire("hello")["state"] == "paused")


def test_a_trial_for_a_client_that_left_goes_straight_out_again(project, served):
    wire, impatient = project.wire(served[1]), project.wire(served[1])
    wire("pause")
    impatient.socket.send_json({"op": "ask", "wait": 60, "worker": "gone"})
    wait_for(lambda: wire("status")["workers"])
    impatient.socket.close()
    for _ in range(20):
        wire("hello")
    wire("resume")
    assert wire("ask", n=6, wait=5)["trials"][0]["id"] == 1


def test_more_clients_than_descriptors_leave_the_store_writable(project):
    resource = pytest.importorskip("resource", reason="Windows has no limit on descriptors")
    project.write("s.toml", BOWL)
    server, endpoint = project.serve(
        "s.toml", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))
    )
    wire = project.wire(endpoint)
    wire("hello")
    crowd = [project.wire(endpoint) for _ in range(200)]
    for each in crowd:
        each.socket.send_json({"op": "hello"})
    for _ in range(20):
        (trial,) = wire("ask")["trials"]
        assert wire("tell", results=[{"id": trial["id"], "outputs": 1}])["results"] == ["done"]

    def everyone_has_had_a_turn():
        for each in [each for each in crowd if each.socket.poll(0)]:
            crowd.remove(each)
            each.socket.close()
        return len(crowd) < 125

    wait_for(everyone_has_had_a_turn)
    for each in crowd:
        each.socket.close()
    with asktell.Client(endpoint, timeout=30) as client:
        assert client.status()["done"] == 20
    assert server.poll() is None


def test_a_port_in_use_is_named_and_leaves_no_store(project):
    project.write("s.toml", BOWL)
    with socket.create_server(("127.0.0.1", 0)) as holder:
        endpoint = f"tcp://127.0.0.1:{holder.getsockname()[1]}"
        refused = project.cli("serve", "s.toml", "--bind", endpoint, expect=2)
    assert f"{endpoint} is in use" in refused.stderr
    assert [path.name for path in project.path.iterdir()] == ["s.toml"]


def test_a_restarted_server_is_where_it_was_and_leaves_a_trial_with_its_worker(project, served):
    server, endpoint = served
    with asktell.Client(endpoint) as client:
        (trial,) = client.ask()
        server.kill()
        server.wait()
        assert project.serve("s.toml")[1] == endpoint
        others = project.wire(endpoint)("ask", n=6, wait=20)["trials"]
        assert [each["id"] for each in others] == [2, 3, 4, 5, 6]
        client.tell(trial.id, 1)


@pytest.mark.slow
def test_a_root_holds_many_studies_across_restarts(project):
    server, endpoint = project.serve("--root", "studies")
    wire = project.wire(endpoint)
    for count in range(40):  # more than stay open
        wire("create", study=f"s{count}", definition=BOWL)
        (trial,) = wire("ask", study=f"s{count}")["trials"]
        wire("tell", study=f"s{count}", results=[{"id": trial["id"], "outputs": count}])
    assert project.status("studies/s39.asktell")["live"]
    server.send_signal(signal.SIGTERM)
    assert server.wait() == 0 or WINDOWS  # where that kills it

    assert project.serve("--root", "studies")[1] == endpoint
    with asktell.Client(endpoint) as client:
        client.create("s7", BOWL)
        assert client.best.outputs == {"f": 7}
        client.create("s7", BOWL.replace("24", "30"))
        client.work(bowl)
        optimizer = asktell.from_bytes(client.checkpoint())
        assert (optimizer.evaluations, optimizer.best.value) == (30, client.best.outputs["f"])


def test_the_wire_cannot_choose_a_path_or_run_anything(project):
    wire = project.wire(project.serve("--root", "studies")[1])
    for name in ["../out", "/tmp/out", "a/b", "..", ".server", "a\\b", "x" * 65, "a\n", ""]:
        assert wire("create", **CREATE | {"study": name})["error"]["code"] == "bad_request"
    with_evaluator = BOWL + '[evaluator]\nworker = "true"'
    assert wire("create", **CREATE | {"definition": with_evaluator})["error"]["code"] == "bad_study"
    assert wire("ask", study="s")["error"]["code"] == "unknown_study"
    assert not list(project.path.rglob("*.asktell"))
    assert wire("create", **CREATE)["ok"]
    refusal = wire("create", **CREATE | {"definition": BOWL.replace("[-5", "[-6", 1)})["error"]
    assert refusal["code"] == "study_differs"
    assert "variables.x.low was -5.0 and is now -6.0" in refusal["message"]


def test_a_finished_server_goes_on_when_a_design_is_enqueued(project):
    project.write("s.toml", BOWL)
    server, endpoint = project.serve("s.toml", "--budget", 1)
    with asktell.Client(endpoint) as client:
        client.work(bowl)
    wait_for(lambda: "Done after 1" in server.stderr.readline())
    wire = project.wire(endpoint)
    assert wire("enqueue", params={"x": 1, "y": 0})["ids"] == [2]
    assert [trial["id"] for trial in wire("ask", wait=20)["trials"]] == [2]
    wire("tell", results=[{"id": 2, "outputs": 0}])
    wait_for(lambda: "Done after 2" in server.stderr.readline())


def test_a_worker_that_gives_a_revoked_trial_back_may_have_it_again(project, served):
    wire = project.wire(served[1])
    wire("ask", n=2, worker="w")
    wire("cancel", ids=[1], again=True)
    assert wire("heartbeat", ids=[1, 2], worker="w")["cancelled"] == [1]
    again = wire("tell", results=[], release=[1], ask=1, worker="w")["trials"]
    assert [each["id"] for each in again] == [1]
    assert "cancelled" not in wire("heartbeat", ids=[1, 2], worker="w")
