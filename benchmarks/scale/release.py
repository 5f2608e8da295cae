"""The server beside the last release's: `python release.py PATH/TO/ITS/asktell`.

Durable results a second, as in throughput.py, with the two taking turns. Then the longest that
`status` takes over the wire while `auto` steps with 200 variables and 500 constraints.
"""

import statistics
import sys
import time

import msgpack
import numpy as np
import serving as harness
from throughput import asktell_rate

ROUNDS, TOLD = 4, 430
CONSTRAINTS = np.random.default_rng(0).normal(size=(500, 200))


def simulate(trial):
    x = np.array(trial["params"]["x"])
    limits = {f"g{at}": value for at, value in enumerate((CONSTRAINTS @ x + 0.05 * x @ x).tolist())}
    return {
        "id": trial["id"],
        "outputs": {"f": float(((x - 1) ** 2).sum() + x.sum() ** 2), **limits},
    }


def status_delays():
    lines = ["budget = 900", "seed = 1", "batch_size = 4", "objectives.f = 'minimize'"]
    lines += ["variables.x = { low = -5, high = 5, size = 200 }"]
    lines += [f"constraints.g{at}.max = 1" for at in range(len(CONSTRAINTS))]
    with harness.scratch_study() as study:
        study.write_text("\n".join(lines))
        with harness.serving(study) as (_, endpoint):
            driver, watcher = harness.Bare(endpoint), harness.Bare(endpoint)
            results, told, delays = [], 0, []
            while told < TOLD:
                driver("tell", results=results)
                driver.socket.send(msgpack.packb({"op": "ask", "n": 500, "wait": 60}))
                while not driver.socket.poll(20):
                    began = time.perf_counter()
                    watcher("status")
                    delays.append(time.perf_counter() - began)
                told += len(results)
                results = [simulate(x) for x in msgpack.unpackb(driver.socket.recv())["trials"]]
    return delays


if __name__ == "__main__":
    servers = {"current": harness.ASKTELL, "release": sys.argv[1]}
    for schedule in ("batch", "async"):
        rates = {name: [] for name in servers}
        for _ in range(ROUNDS):
            for name, harness.ASKTELL in servers.items():
                rates[name].append(asktell_rate(schedule))
        current, release = map(statistics.median, rates.values())
        print(f"{schedule}: {current:.0f} a second against {release:.0f}: {current / release:.2f}")
    for name, harness.ASKTELL in servers.items():
        delays = status_delays() or [0]
        print(
            f"{name}: status took {1000 * statistics.median(delays):.0f} ms at the median, and "
            f"{1000 * max(delays):.0f} ms at most, in {len(delays)} requests"
        )
