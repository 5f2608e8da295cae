"""Replacing a store by one for an edited study, which begins with the old one's results."""

import itertools
import os
import shutil
import time
from pathlib import Path

from ...errors import InputError
from ...system.files import sync_directory
from ..opening import OpenOptions, OpenStudy
from ..storage.paths import work_directory
from .importer import Importer, Selection
from .sources import from_store


def carry(store: Path, open_options: OpenOptions, selection: Selection) -> tuple[Importer, Path]:
    """Return what was carried, and where the old store is now. A crash leaves one or the other."""
    assert open_options.definition is not None
    store = Path(os.path.realpath(store)) if store.is_symlink() else store
    draft = store.with_name(f"{store.name}.carrying")
    with OpenStudy(store, OpenOptions(searches=False), brief=True) as old:
        if running := sorted(old.scheduler.leases.running):
            raise InputError(
                f"trial {running[0]} is still out; wait for its result, or give it up with "
                f"`asktell tell STUDY {running[0]} --release`"
            )
        importer = Importer(open_options.definition, selection)
        importer.check_setup(old.scheduler.counters.setup)
        from_store(importer, old.scheduler.reader)
        draft.unlink(missing_ok=True)
        with OpenStudy(draft, open_options, brief=True) as new:
            new.scheduler.counters.setup = (
                selection.accept_changes and selection.setup
            ) or old.scheduler.counters.setup
            if address := old.scheduler.store.get("address"):
                new.scheduler.store.put("address", address)
            importer.add_to(new.scheduler, time.time())
        old.scheduler.store.database.close()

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
    return importer, archive
