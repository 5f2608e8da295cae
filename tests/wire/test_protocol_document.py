import json
import re
from pathlib import Path
from unittest.mock import ANY

import msgpack
import pytest

ROOT = Path(__file__).parents[2]
DOCUMENT = (ROOT / "bridges/PROTOCOL.md").read_text()


@pytest.mark.parametrize(
    ("encode", "decode"),
    [(lambda message: json.dumps(message).encode(), json.loads), (msgpack.packb, msgpack.unpackb)],
    ids=["json", "msgpack"],
)
def test_every_example_is_what_the_server_says(project, encode, decode):
    wire = project.wire(project.serve("--root", "studies")[1])
    examples = re.findall(r"^> (.*)\n< (.*)$", DOCUMENT, re.MULTILINE)
    assert len(examples) == DOCUMENT.count("\n> ") > 10
    for request, reply in examples:
        expected = {key: ANY if value == "…" else value for key, value in json.loads(reply).items()}
        if expected.get("error", {}).get("message") == "…":
            expected["error"]["message"] = ANY
        assert decode(wire.raw(encode(json.loads(request)))) == expected


def test_every_error_code_is_listed():
    source = "".join(path.read_text() for path in (ROOT / "asktell/wire").rglob("*.py"))
    codes = set(re.findall(r'(?:RefusedError|refusal)\(\s*"(\w+)"', source))
    assert len(codes) > 5
    assert {code for code in codes if f"\n| `{code}` |" not in DOCUMENT} == set()
