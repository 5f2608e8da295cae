"""The server's CPU time for one trial over the wire, with 100 cases and with 1,000.

Each is measured over 3,000 trials, so that whole designs finish and new ones are issued.
"""

import statistics

import psutil
from serving import Bare, scratch_study, serving

TRIALS, ROUNDS = 3000, 3


def seconds_a_trial(cases):
    with scratch_study(algorithm="de", budget=10**9, schedule="async") as study:
        lines = [f"cases.c{at}.load = {at}" for at in range(cases)]
        study.write_text("\n".join([study.read_text(), *lines]))
        with serving(study) as (server, endpoint):
            call, process = Bare(endpoint), psutil.Process(server.pid)
            trials = call("ask", wait=30, worker="w")["trials"]
            began = sum(process.cpu_times()[:2])
            for _ in range(TRIALS):
                results = [{"id": x["id"], "outputs": x["params"]["x0"]} for x in trials]
                trials = call("tell", results=results, ask=1, wait=30, worker="w")["trials"]
            return (sum(process.cpu_times()[:2]) - began) / TRIALS


if __name__ == "__main__":
    rounds = [[seconds_a_trial(cases) for cases in (100, 1000)] for _ in range(ROUNDS)]
    few, many = map(statistics.median, zip(*rounds, strict=True))
    print(f"{1e3 * few:.2f} ms with 100 cases, {1e3 * many:.2f} ms with 1,000: {many / few:.2f}")
