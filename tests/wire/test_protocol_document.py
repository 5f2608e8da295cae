import json
import re
import shlex
from pathlib import Path
from unittest.mock import ANY

import msgpack
import pytest
from harness import BOWL
from outside import need_program

ROOT = Path(__file__).parents[2]
DOCUMENT = (ROOT / "bridges/PROTOCOL.md").read_text("utf-8")


def with_wildcards(fields):
    return {key: ANY if value == "…" else value for key, value in fields.items()}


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
        expected = json.loads(reply, object_hook=with_wildcards)
        assert decode(wire.raw(encode(json.loads(request)))) == expected


def test_every_error_code_is_listed():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "asktell/wire").rglob("*.py"))
    codes = set(re.findall(r'(?:RefusedError|refusal|_rejection)\([\s\w.,]*"(\w+)"', source))
    assert len(codes) > 5
    assert {code for code in codes if f"\n| `{code}` |" not in DOCUMENT} == set()


@pytest.mark.outside
def test_curl_is_a_whole_client(project):
    need_program("curl")
    project.write("study.toml", BOWL)
    url = project.serve("--http", 0)[0].stdout.readline().strip()
    commands = re.findall(r"^curl .*", DOCUMENT.replace("http://127.0.0.1:8080", url), re.MULTILINE)
    asked, told = (
        json.loads(project.spawn(shlex.split(each)).communicate()[0]) for each in commands
    )
    assert (asked["trials"][0]["id"], told["results"]) == (1, ["done"])
