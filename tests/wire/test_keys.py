import stat

import pytest
import zmq
from harness import BOWL, WINDOWS
from hypothesis import given
from hypothesis import strategies as st

import asktell
from asktell.wire.endpoints import Endpoint
from asktell.wire.keys import Key, generate


def test_only_the_holder_of_the_key_can_read_or_tell(project):
    project.write("s.toml", BOWL)
    project.cli("keygen", "keys")
    modes = {stat.S_IMODE(path.stat().st_mode) for path in project.path.glob("keys/*")}
    assert modes == {0o600} or WINDOWS
    server, endpoint = project.serve("s.toml", "--key", "keys/server.key")
    key, other = project.path / "keys/client.key", generate(project.path / "other")[1]

    with pytest.raises(asktell.AsktellError, match=r"no server is running there.*needs a key"):
        asktell.Client(endpoint, timeout=0.3)
    with pytest.raises(asktell.AsktellError, match=r"another than .*other"):
        asktell.Client(endpoint, key=other, timeout=0.3)
    with asktell.Client(endpoint, key=key) as client:
        client.ask()
        # CURVE by itself would admit this one, who knows the server's public key.
        public, secret = zmq.curve_keypair()
        stranger = project.wire(
            endpoint,
            curve_serverkey=Key.read(key).server_public,
            curve_publickey=public,
            curve_secretkey=secret,
        )
        stranger.socket.send_json({"op": "tell", "results": [{"id": 1, "outputs": 0}]})
        assert not stranger.socket.poll(500)
        # It would keep calling, and Wine never frees the port of a server killed in a handshake.
        stranger.socket.close(linger=0)
        assert project.status("s.toml")["running"] == 1
        client.tell(1, 5)
        assert client.best.outputs == {"f": 5}

    server.kill()
    server.wait()
    project.serve("s.toml")
    with pytest.raises(asktell.AsktellError, match="needs a key"):
        asktell.Client(endpoint, timeout=0.3)


def test_local_workers_get_the_key(project):
    project.cli("keygen")
    project.cli("init", "--example", "noma_vlc")
    project.cli("run", "--key", "server.key", "--budget", 40)
    assert project.status()["done"] == 40


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]"])
def test_binding_beyond_loopback_is_refused_without_a_key(project, host):
    refused = project.cli("serve", "--root", "r", "--bind", f"tcp://{host}:*", expect=2)
    assert "asktell keygen" in refused.stderr
    assert "--insecure" in refused.stderr


@pytest.mark.parametrize(
    ("host", "loopback"),
    [
        ("127.0.0.9", True),
        ("localhost", True),
        ("[::1]", True),
        ("127.example", False),
        ("eth0", False),
    ],
)
def test_what_counts_as_loopback(host, loopback):
    assert Endpoint.parse(f"tcp://{host}:5555").loopback == loopback


def test_a_key_file_is_never_replaced(tmp_path):
    generate(tmp_path)
    with pytest.raises(asktell.InputError, match="exists"):
        generate(tmp_path)


def test_a_key_file_is_kept_private(tmp_path):
    server, _ = generate(tmp_path)
    server.chmod(0o644)
    with pytest.raises(asktell.InputError, match="chmod 600"):
        Key.read(server)


@given(at=st.integers(0, 175), removed=st.integers(0, 3), typed=st.text(max_size=2))
def test_a_damaged_key_file_is_refused_or_still_a_pair(tmp_path_factory, at, removed, typed):
    _, path = generate(tmp_path_factory.mktemp("keys"))
    text = path.read_text()
    path.write_text(text[:at] + typed + text[at + removed :], "utf-8")
    try:
        key = Key.read(path)
    except asktell.InputError:
        return
    assert zmq.curve_public(key.client_secret) == key.client_public
