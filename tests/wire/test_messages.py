import json

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import mutated

from asktell.study.definition.definition import Definition
from asktell.study.opening import OpenOptions, OpenStudy
from asktell.wire import messages
from asktell.wire.messages import RefusedError
from asktell.wire.server import requests
from asktell.wire.server.service import Call, Service

TELL = {
    "op": "tell",
    "worker": "w",
    "request": 7,
    "lease": 5,
    "results": [
        {"id": 1, "outputs": {"f": 0.5, "more": [1, "a"]}, "seconds": 1},
        {"id": 2, "error": "no"},
    ],
    "release": [3],
    "ask": {"n": 2},
}


@settings(max_examples=300)
@given(st.binary(max_size=40) | st.text('{}[]":,op1 \\ud8', max_size=30).map(str.encode))
def test_any_bytes_are_a_map_or_a_refusal(frame):
    try:
        assert isinstance(messages.decode(frame), dict)
    except RefusedError as error:
        reply = messages.encode(messages.refusal(error.code, error), as_json=True)
        assert json.loads(reply)["error"]["code"] == "bad_message"


@given(st.floats(allow_nan=False, allow_infinity=False), st.booleans())
def test_doubles_cross_exactly(number, as_json):
    assert (
        messages.decode(messages.encode({"x": number}, as_json=as_json))["x"].hex() == number.hex()
    )


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    content = {
        "algorithm": "de",
        "budget": 50,
        "variables": {"x": [0, 1]},
        "objectives": {"f": "minimize"},
    }
    path = tmp_path_factory.mktemp("service") / "s.asktell"
    with OpenStudy(path, OpenOptions(Definition.parse(content))) as study:
        with study.scheduler.transaction(0):
            study.scheduler.prepare(1, 0)
        yield Service(study, 0)


@settings(max_examples=400)
@given(message=mutated(TELL))
def test_any_request_is_answered_or_refused(service, message):
    try:
        request = requests.parse(messages.decode(msgpack.packb(message)))
    except RefusedError:
        return
    call = Call(request, "peer", "w", lease=request.lease)
    assert service.process([call], 0) + service.process([], 61) == [call]
    assert service.failure is None
    assert json.loads(messages.encode(call.reply, as_json=True))["ok"] in (True, False)
