"""The worker inside a Slurm job. It finds its server through the store that both can see."""

import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...errors import AsktellError, InputError
from ...evaluators.settings import EvaluatorConfig
from ...evaluators.spec import EvaluatorSpec
from ...study.storage.lock import current_owner
from ...study.storage.paths import journal_directory, work_directory
from ...system.signals import Terminated, restore_defaults
from ...wire.client.session import Session
from ...wire.endpoints import endpoint_of
from ..worker import work

LABEL = "slurm-"

_FIRST_CONTACT = 60.0  # seconds
_WITHOUT_A_RUN = 300.0  # after which the job gives its allocation up


class _FollowingSession(Session):
    """A requeued run comes back on another node, so the endpoint is looked up each time."""

    def __init__(self, store: Path) -> None:
        self._path, self._last_owned = store, time.monotonic()
        while (owner := current_owner(store)) is None or owner.endpoint is None:
            if self.orphaned():
                raise InputError(f"no run has {store} open; it must be on a shared file system")
            time.sleep(1)
        if (endpoint := endpoint_of(owner)) is None:
            raise InputError(f"the run listens only on {owner.host} itself; leave --bind out")
        label = f"{LABEL}{os.environ['SLURM_JOB_ID']}"
        super().__init__(str(endpoint), None, owner.key, _FIRST_CONTACT, label)

    def moved_to(self) -> str | None:
        owner = current_owner(self._path)
        endpoint = owner and endpoint_of(owner)
        return str(endpoint) if endpoint else None

    def orphaned(self) -> bool:
        if current_owner(self._path):
            self._last_owned = time.monotonic()
        return time.monotonic() - self._last_owned > _WITHOUT_A_RUN


def main(spec: dict[str, Any], setup: str | None, store: str) -> None:
    restore_defaults()
    config, path = EvaluatorConfig(EvaluatorSpec(**spec)), Path(store)
    config.refuse_edits(setup)
    with suppress(Terminated):
        work(config, work_directory(path), journal_directory(path), lambda: _FollowingSession(path))


if __name__ == "__main__":
    try:
        main(**json.load(sys.stdin))
    except AsktellError as error:
        sys.exit(f"asktell: {error}")
