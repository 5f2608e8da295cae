import csv
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from outside import need_package

from asktell.study.definition.definition import SETTINGS, Definition

ROOT = Path(__file__).parents[1]
PAGES = [
    *ROOT.glob("*.md"),
    *(
        page
        for pattern in ("docs/*", "examples/*/*", "bridges/*", "bridges/*/*", "benchmarks/*/*")
        for page in ROOT.glob(f"{pattern}.md")
    ),
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "packages"),
    [
        ("README.md", []),
        ("docs/coming-from.md", []),
        ("docs/python.md", []),
        ("docs/trade-offs.md", []),
        ("docs/compare.md", []),
        pytest.param("docs/adapters.md", ["gest_api", "optuna"], marks=pytest.mark.outside),
    ],
)
def test_the_python_examples_run(page, packages, tmp_path):
    for package in packages:
        need_package(package)
    code = "\n".join(blocks(page, "python"))
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout


def shows(output, excerpt, sampled):
    """Whether the output has this line. Last digits may differ from machine to machine.

    With them, so does what is `sampled` around a design: a count near 50 by four deviations.
    """
    number = r"\d+\.\d+|\b[3-6]\d\b" if sampled else r"\d+\.\d+"
    pattern = f"({number})".join(map(re.escape, re.split(number, " ".join(excerpt.split()))))
    expected = [
        pytest.approx(float(each), rel=0.01) if "." in each else pytest.approx(int(each), abs=20)
        for each in re.findall(number, excerpt)
    ]
    matches = re.finditer(pattern, " ".join(output.split()))
    return any(list(map(float, match.groups())) == expected for match in matches)


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(project):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    steps = re.findall(
        r"(?:as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```",
        (ROOT / "docs/tutorial.md").read_text(),
        re.DOTALL,
    )
    for name, language, body in steps:
        if name:
            project.write(name, body)
        elif language == "sh":
            shell = project.spawn(["sh", "-ec", body], env=os.environ | {"PATH": path})
            output, errors = shell.communicate()
            assert shell.returncode == 0, errors
        else:
            missing = [x for x in body.splitlines() if not shows(output, x, "Yield:" in body)]
            assert missing == [], output
    assert len(list(csv.DictReader(project.lines("trials.csv")))) == 16 + 60 + 1


@pytest.mark.parametrize("page", ["README.md", "docs/coming-from.md"])
def test_the_study_files_are_valid(page):
    (text,) = blocks(page, "toml")
    content = tomllib.loads(text)
    del content["evaluator"]
    assert Definition.parse(content).budget == content["budget"]


def test_the_study_file_page_has_a_valid_example_and_every_setting():
    content = tomllib.loads(blocks("docs/study-file.md", "toml")[0])
    del content["evaluator"]
    assert Definition.parse(content).budget == 400
    text = (ROOT / "docs/study-file.md").read_text()
    assert [
        name for name in SETTINGS if f"`{name}`" not in text and f"`[{name}]`" not in text
    ] == []


def test_ci_calls_the_readmes_test_command():
    (command,) = [block for block in blocks("README.md", "sh") if "pytest" in block]
    assert command in (ROOT / ".ci/run").read_text()


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
                ]
                assert anchor in slugs, f"{page.name} links to {target}#{anchor}"
