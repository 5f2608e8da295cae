import subprocess
import sys

import pytest
from bridges.toolchains import BRIDGES
from outside import need_package


@pytest.mark.outside
def test_miss_hit_reads_the_client_as_matlab():
    need_package("miss_hit")
    lint = "from miss_hit.mh_lint import main; main()"
    words = ["--matlab", "2017b", "--single", "--ignore-config", BRIDGES / "matlab"]
    done = subprocess.run([sys.executable, "-c", lint, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "2 file(s) analysed, everything seems fine" in done.stdout
