import os
import signal

import pytest
from harness import WINDOWS, Project
from hypothesis import HealthCheck, settings
from on_windows import skip_what_cannot_run
from seeds import Seeds, use_seed_set

# The tests run side by side and start many processes, so BLAS threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# They should also start and buffer as they do for users.
for name in ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED"):
    os.environ.pop(name, None)
# A shell starts a background job with Ctrl-C ignored, which its children would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")
    parser.addoption("--seeds", type=int, default=0, help="run with another set of seeds: 1, 2...")


def pytest_configure(config):
    if number := config.getoption("--seeds"):
        use_seed_set(number)


def pytest_collection_modifyitems(config, items):
    if WINDOWS:
        skip_what_cannot_run(items)
    if not (config.getoption("--slow") or config.getoption("markexpr") or os.environ.get("CI")):
        config.hook.pytest_deselected(items=[x for x in items if x.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture
def seeds():
    return Seeds()


@pytest.fixture
def project(tmp_path):
    folder = Project(tmp_path)
    yield folder
    folder.close()
