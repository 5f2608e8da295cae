import tomllib

import pytest
from harness import BOWL
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import mutated

import asktell
from asktell.study.definition.definition import Definition
from asktell.study.definition.study_file import StudyFile, parse_toml
from asktell.study.opening import OpenOptions, engine_for

EVERYTHING = """\
algorithm = "de"
budget = 400
seed = 1
max_time = "2h"
target = 0.5
[options]
weight = 0.7
[variables]
x = [-5, 5]
pinned = [2, 2]
r_load = { low = 1e2, high = 1e5, log = true, start = 4.7e3 }
stages = { low = 1, high = 4, integer = true }
width = { low = 1, high = 9, step = 0.25 }
model = { choices = ["rapide é", "slow", 3, true] }
power = { low = 1e-6, high = 0.316, size = 3, start = [0.1, 0.2, 0.3] }
mix = { low = 0, high = [1, 0.5, 0.5], size = 3, sum = 1, tolerance = "2%" }
wall = { low = 1, high = 5, when = { model = "slow", stages = [1, 2] } }
metal = { choices = { al = { E = 70e3 }, steel = { E = 210e3 } } }
order = { permutation = ["a", "b", "c"], start = ["c", "a", "b"] }
[cases]
cold = { vcc = 8.1 }
hot = { vcc = 9.9 }
[data]
measured = { V = [0.1, 0.2] }
[derived]
area = "width * stages"
stiffness = "metal.E * wall * vcc * sum(measured.V)"
ratio = "gain_db / area"
[objectives]
supply_mw = "minimize"
[constraints]
gain_db = { min = 40, max = 90 }
lift = { equal = 0.5, tolerance = 1e-3 }
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budjet", "unknown key 'budjet'; did you mean 'budget'"),
        ("budget = 24", "", "budget is missing"),
        ("24", '"24"', "budget must be a whole number"),
        ("24", "1,000", "not valid TOML.*line 2.*\n.*budget = 1,000"),
        ('"de"', "“de”", "plain quotes"),
        ('"de"', r'"C:\sim\de.py"', "backslashes in 'single quotes'"),
        ("seed = 1", "seed = 1\nseed = 2", "give each key and table once"),
        ('"de"', '"dee"', "unknown algorithm 'dee'; did you mean 'de'"),
        ("population", "popsize", "de: unknown option 'popsize'"),
        ("population = 6", "population = 100001", "population must be .* from 4 to 100,000"),
        ("x = [-5, 5]", "x = [5, -5]", "variables.x is reversed.*swap them"),
        ("x = [-5, 5]", "x = [0, inf]", "variables.x.high must be a finite number"),
        ("x = [-5, 5]", "x = 3", r"variables.x must be \[low, high\]"),
        ("x = [-5, 5]", "x = { low = 0, hihg = 1 }", "variables.x: unknown key.*'high'"),
        ("x = [-5, 5]", "x = { low = 0, high = 1, log = true }", "low must be above 0"),
        ("x = [-5, 5]", "x = { low = 0, high = 1, start = 2 }", "x.start must be.*from 0 to 1"),
        ("x = [-5, 5]", "x = { low = 0, high = 1, step = 0.25, start = 0.3 }", "nearest is 0.25"),
        ("x = [-5, 5]", "x = { low = 0.5, high = 3, integer = true }", "x.low must be a whole"),
        ("x = [-5, 5]", "x = { choices = [1, 1.0] }", "lists a value twice"),
        ("x = [-5, 5]", "x = { low = 0, high = 1, size = 10000 }", "the limit is 10,000"),
        ("x = [-5, 5]", "x = { low = 0, high = 1, size = 2, start = [0] }", "has 1 values"),
        ("x = [-5, 5]", "x = { low = 0, high = [1, 2], size = 3 }", "x.high has 2 values"),
        ("x = [-5, 5]", "x = { low = 0, high = 1, size = 2, sum = 3 }", "allow only 0 to 2"),
        ("x = [-5, 5]", "x = { low = 0, high = 1, when = { y = 1 } }", "single choice or integer"),
        ("x = [-5, 5]", "x = { choices = [1, 2], when = { x = 1 } }", "x depends on x"),
        ("x = [-5, 5]", "x = { permutation = 3, start = [0, 0, 1] }", "each of its items once"),
        ("x = [-5, 5]", "x = { choices = { a = { E = 1 }, b = {} } }", r"b\.E is missing"),
        ("[objectives]", "[cases]\na = { x = 1 }\n[objectives]", "name of two inputs"),
        ("[objectives]", '[data]\nm = { V = [1] }\n[derived]\na = "m.v"\n[objectives]', "'m.V'"),
        ("[objectives]", "[constraints]\nx = { min = 6 }\n[objectives]", "no design.*meets x;"),
        ("x = [-5, 5]", "noisy = true", r"noisy belongs above the first \[table\]"),
        ('"minimize"', '"minimise"', "objectives.f: .*did you mean 'minimize'"),
        ('f = "minimize"', 'f = "minimize"\ng = "maximize"', "de takes one objective.*auto.*nsga2"),
        ('f = "minimize"', "", "objectives: there is none.*sobol"),
        ('f = "minimize"', "\n".join(f'{x} = "minimize"' for x in "abcdefg"), "the limit is 6"),
        ("[objectives]", "[constraints]\ng = 4\n[objectives]", "constraints.g needs min, max"),
        ("[objectives]", '[derived]\na = "b"\nb = "a"\n[objectives]', "cannot depend on itself"),
        pytest.param("seed = 1", "seed = " + "[" * 40 + "]" * 40, "32 deep", id="deep"),
        pytest.param("seed = 1", "seed = " + "[" * 9999, "32 deep", id="deeper"),
        pytest.param("seed = 1", "a." * 300_000 + "a = 1", "32 deep", id="dotted"),
        pytest.param("seed = 1", "#" * 2**20, "limit of 1 MiB", id="large"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(tmp_path, old, new, message):
    (tmp_path / "amp.toml").write_text(BOWL.replace(old, new, 1))
    with pytest.raises(asktell.InputError, match=rf"(?s)amp\.toml: .*{message}"):
        asktell.Study.open(tmp_path / "amp.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["amp.toml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_editors_encoding_gives_the_same_study(tmp_path, encoding, line_end):
    (tmp_path / "s.toml").write_bytes(EVERYTHING.replace("\n", line_end).encode(encoding))
    read = StudyFile.read(tmp_path / "s.toml").definition
    assert read == Definition.parse(tomllib.loads(EVERYTHING))


@settings(max_examples=400)
@given(mutated(tomllib.loads(EVERYTHING)))
def test_any_content_is_refused_or_survives_the_store(content):
    try:
        definition, _ = engine_for(OpenOptions(Definition.parse(content)))
    except asktell.InputError:
        return
    assert Definition.parse(definition.as_map()) == definition


@given(st.integers(0, len(EVERYTHING)), st.integers(0, 9), st.text(max_size=4))
def test_any_typing_slip_is_refused_or_read(at, removed, typed):
    try:
        content = parse_toml(EVERYTHING[:at] + typed + EVERYTHING[at + removed :])
        assert Definition.parse(content).budget == content["budget"]
    except asktell.InputError:
        return
