"""The data folder as a whole."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from compliant_skills.v1.library_pb2 import StoredJob, StoredPrimitive
from sequencer.job import PrimitiveRef
from service.messages import check_understood, from_message
from service.store.database import Database, disk_full
from service.store.demonstrations import DemonstrationStore
from service.store.latches import LatchStore
from service.store.practices import PracticeStore
from service.store.runs import RunStore
from service.store.skills import SkillStore
from service.store.waypoints import WaypointStore
from skills.primitive import Primitive

_SCRATCH_PREFIX = ".cskill-scratch-"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.database = Database(folder)
        self.demonstrations = DemonstrationStore(self.database)
        self.primitives = SkillStore(self.database, StoredPrimitive)
        self.jobs = SkillStore(self.database, StoredJob)
        self.waypoints = WaypointStore(self.database)
        self.practices = PracticeStore(self.database)
        self.latches = LatchStore(self.database)
        self.runs = RunStore(self.database)
        self.primitives.fingerprint_older_versions()
        self.jobs.fingerprint_older_versions()
        for left_by_a_crash in folder.glob(f"{_SCRATCH_PREFIX}*"):
            shutil.rmtree(left_by_a_crash, ignore_errors=True)

    def shelf(self, kind: str) -> SkillStore[Any]:
        return self.jobs if kind == self.jobs.kind else self.primitives

    def lookup(self, ref: PrimitiveRef) -> tuple[int, Primitive]:
        stored = self.primitives.get(ref.name, ref.version)
        check_understood(stored.primitive)
        return stored.ref.version, from_message(stored.primitive, Primitive)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder on the data volume, since a container may have no other."""
        try:
            with tempfile.TemporaryDirectory(prefix=_SCRATCH_PREFIX, dir=self.folder) as path:
                yield Path(path)
        except OSError as error:
            raise disk_full(self.folder) from error
