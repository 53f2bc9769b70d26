"""SIGKILL while the store is first made, or migrated from an earlier release's."""

import random
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from service.ops.launch import LocalService
from service.store.database import FILE_NAME
from service.store.schema import SCHEMA_VERSION
from service.store.store import Store

_FIXTURES = Path(__file__).parents[2] / "tests" / "fixtures"
_STARTS = (None, "v1", "v2")
_WITHIN_S = 0.015  # about as long as opening takes


def kill_while_opening(folder: Path, kills: int) -> dict[str, float]:
    """Opened again, each store must be row for row what an undisturbed opening gives."""
    chance = random.Random(0)
    whole = {start: _opened(_laid(folder / f"whole {start}", start)) for start in _STARTS}
    unfinished = broken = 0
    for number in range(kills):
        start = _STARTS[number % len(_STARTS)]
        data = _laid(folder / str(number), start)
        with LocalService(data, "--robot", "none") as service:
            while service.process.poll() is None and not any(data.glob(f"{FILE_NAME}-*")):
                time.sleep(0.0005)
            time.sleep(chance.uniform(0.0, _WITHIN_S))
            broken += service.process.poll() is not None
            service.process.kill()
        # In a copy, since even a look would mend the journal.
        with closing(
            sqlite3.connect(shutil.copytree(data, folder / f"{number} seen") / FILE_NAME)
        ) as seen:
            unfinished += seen.execute("PRAGMA user_version").fetchone()[0] < SCHEMA_VERSION
        broken += _opened(data) != whole[start]
    return {"kills": kills, "before the last migration": unfinished, "broken promises": broken}


def _laid(folder: Path, start: str | None) -> Path:
    folder.mkdir()
    if start:
        shutil.copyfile(_FIXTURES / start / FILE_NAME, folder / FILE_NAME)
    return folder


def _opened(folder: Path) -> list[Any]:
    Store(folder).database.close()
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        return [*database.execute("PRAGMA integrity_check"), *database.iterdump()]
