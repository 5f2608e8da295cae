"""Reasons that only a Slurm with accounting gives, spelt as it spells them."""

import pytest

from asktell.runner.backends.slurm_queue import jobs_in


@pytest.mark.parametrize(
    ("reason", "impossible"),
    [
        ("QOSMaxWallDurationPerJobLimit", True),
        ("QOSMaxCpuPerJobLimit", True),
        ("QOSMaxMemoryPerNode", True),
        ("QOSMinGRES", True),
        ("AssocMaxWallDurationPerJobLimit", True),
        ("AssocMaxMemPerJob", True),
        ("AccountNotAllowed", True),
        ("QOSMaxJobsPerUserLimit", False),
        ("QOSMaxNodePerUserLimit", False),
        ("AssocMaxJobsLimit", False),
    ],
)
def test_a_limit_per_job_never_clears_and_one_per_user_may(reason, impossible):
    assert jobs_in(f"7|PENDING|main|{reason}")["7"].impossible == impossible
