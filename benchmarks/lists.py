"""What ten times as long a list costs to read from a simulator's output, and to import.

Usage: python benchmarks/lists.py [JOB...]
"""

import contextlib
import io
import json
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from asktell.cli import main as asktell
from asktell.evaluators.command.outputs import parse_outputs
from asktell.validation.section import Section

STUDY = 'budget = 3\nvariables.x = [-5, 5]\nobjectives.f = "minimize"\n'


def table(n):
    return "Results\nt f g\n" + "".join(f"{i} {i / 7:.6e} 1.5\n" for i in range(n))


def log(n):
    return "".join(f"f = {i / 7:.6e}\n" for i in range(n))


OUTPUTS = {
    "column": (table, {"row": "all"}),
    "position": (table, {"after": "Results", "column": 2, "row": "all"}),
    "name = value": (log, {"occurrence": "all"}),
    "regex": (log, {"regex": r"= (\S+)", "occurrence": "all"}),
    "JSON": (lambda n: json.dumps({"f": [i / 7 for i in range(n)]}), {"json": "f"}),
}


def reading(text, way):
    def prepare(folder, n):
        (folder / "stdout.txt").write_text(text(n))
        (output,) = parse_outputs(Section("outputs", {"f": way}), [], [])
        return lambda: len(output.read(folder).value) == n

    return prepare


def importing(folder, n):
    (folder / "s.toml").write_text(STUDY)
    rows = [["x", "f", *(f"s[{i}]" for i in range(n))], *([x, x, *[0.5] * n] for x in range(3))]
    (folder / "e.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return lambda: asktell(["import", str(folder / "s.toml"), str(folder / "e.csv")]) == 0


def cost(prepare, n, *, memory=False):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        action = prepare(Path(folder), n)
        if memory:
            tracemalloc.start()
        began = time.process_time()
        if not action():
            raise SystemExit("the list was not read whole")
        seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak if memory else seconds


def main():
    jobs = {name: reading(*each) for name, each in OUTPUTS.items()} | {"import, 3 rows": importing}
    print("100,000 items: CPU time, and its ratio and that of peak memory to 10,000 items")
    for name, prepare in jobs.items():
        if sys.argv[1:] and name.split(",")[0] not in sys.argv[1:]:
            continue
        few, many = (min(cost(prepare, n) for _ in range(3)) for n in (10_000, 100_000))
        small, large = (cost(prepare, n, memory=True) for n in (10_000, 100_000))
        print(f"  {name:<16}{many:6.2f} s {many / few:6.1f} {large / small:6.1f}", flush=True)


if __name__ == "__main__":
    main()
