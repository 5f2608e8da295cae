"""What docs/architecture.md promises of the source, beyond what import-linter holds."""

import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "asktell"
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}


def found_outside(folder, pattern):
    return [
        f"{path}: {match[0]}"
        for path, text in SOURCES.items()
        if path.parts[0] != folder
        for match in re.finditer(pattern, text)
    ]


def test_no_class_name_stands_twice():
    names = Counter(re.findall(r"^class _?(\w+)", "".join(SOURCES.values()), re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    crowded = {folder.name for folder, size in sizes.items() if size > 15}
    assert crowded <= {"cli", "baselines"}


def test_only_system_calls_what_some_systems_lack():
    calls = "uname|kill|killpg|fork|getpgrp|setpgid|pread|pwrite|sched_getaffinity|getuid|name"
    assert found_outside("system", rf"\bos\.(?:{calls})\b|sys\.platform") == []


def test_only_study_reaches_into_the_scheduler():
    inner = r"(?:scheduler|reader|snapshot)\.(?:store|leases|counters|statistics)\b"
    assert found_outside("study", inner) == []
