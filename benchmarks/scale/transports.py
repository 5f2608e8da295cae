"""Durable results per second over HTTP, beside ZeroMQ, as throughput.py measures them."""

import statistics

from throughput import ROUNDS, asktell_rate

if __name__ == "__main__":
    print(f"{f'median of {ROUNDS}':<12}{'ZeroMQ':>8}{'HTTP':>8}{'ratio':>8}")
    for schedule in ("batch", "async"):
        rounds = [[asktell_rate(schedule, http) for http in (False, True)] for _ in range(ROUNDS)]
        rounds = [[zeromq, http, http / zeromq] for zeromq, http in rounds]
        zeromq, http, ratio = map(statistics.median, zip(*rounds, strict=True))
        print(f"{schedule:<12}{zeromq:8.0f}{http:8.0f}{ratio:8.2f}")
