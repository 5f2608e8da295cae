"""Replacing a store by one for an edited study, which begins with the old one's results."""

import itertools
import os
import shutil
import time
from pathlib import Path

from ...errors import InputError
from ...formats.atomic import sync_directory
from ..opening import OpenStudy, Wanted
from ..storage.paths import work_directory
from .importer import Intake, Selection, from_store


def carry(store: Path, wanted: Wanted, selection: Selection) -> tuple[Intake, Path]:
    """Return what was carried, and where the old store is now. A crash leaves one or the other."""
    assert wanted.definition is not None
    store = Path(os.path.realpath(store)) if store.is_symlink() else store
    draft = store.with_name(f"{store.name}.carrying")
    with OpenStudy(store, Wanted(), brief=True) as old:
        if running := sorted(old.machine.leases.running):
            raise InputError(
                f"trial {running[0]} is still out; wait for its result, or give it up with "
                f"`asktell tell STUDY {running[0]} --release`"
            )
        intake = Intake(wanted.definition.problem, selection)
        from_store(intake, old.machine.reader)
        draft.unlink(missing_ok=True)
        with OpenStudy(draft, wanted, brief=True) as new:
            new.machine.tally.setup = old.machine.tally.setup
            if address := old.machine.store.get("address"):
                new.machine.store.put("address", address)
            intake.add_to(new.machine, time.time())
        old.machine.store.database.close()

        names = (store.with_name(f"{store.stem}.{n}{store.suffix}") for n in itertools.count(1))
        archive = next(
            name for name in names if not name.exists() and not work_directory(name).exists()
        )
        try:
            os.link(store, archive)
        except OSError:
            shutil.copyfile(store, archive)
        if work_directory(store).exists():
            work_directory(store).rename(work_directory(archive))
        draft.replace(store)
        sync_directory(store.absolute().parent)
    return intake, archive
