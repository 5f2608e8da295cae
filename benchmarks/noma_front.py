"""Draw a finished examples/noma_vlc/trade-off.toml beside the exact front.

python benchmarks/noma_front.py examples/noma_vlc/trade-off.toml docs/images/noma-front.svg
"""

import sys

from matplotlib.figure import Figure

import asktell
from asktell.problems.noma_vlc import Link, exact_front

with asktell.Study.open(sys.argv[1]) as study:
    found = [(x.objectives["rate_mbps"], x.objectives["sum_rate_mbps"]) for x in study.front]
total, least = exact_front(Link.spiral(6), 101).T / 1e6
figure = Figure(figsize=(6, 3.2), layout="constrained")
axes = figure.add_subplot(xlabel="least rate, Mbit/s", ylabel="sum rate, Mbit/s")
axes.plot(least, total, color="black", linewidth=1, label="exact")
axes.plot(*zip(*found, strict=True), ".", label="found")
axes.legend(frameon=False)
axes.spines[["top", "right"]].set_visible(False)
figure.savefig(sys.argv[2])
