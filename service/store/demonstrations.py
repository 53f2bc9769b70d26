"""Stored demonstrations."""

import secrets
from collections.abc import Sequence

import numpy as np

from compliant_skills.v1.library_pb2 import DemonstrationInfo
from compliant_skills.v1.recording_pb2 import SignalChange
from service.formats.columns import chunks
from service.store.database import Database
from skills.demonstration import COLUMNS, Array, Demonstration
from skills.errors import NotFoundError, NotReadyError


class DemonstrationStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self, demonstration: Demonstration, signals: Sequence[SignalChange] = ()
    ) -> DemonstrationInfo:
        info = DemonstrationInfo(
            id=f"demo-{secrets.token_hex(6)}",
            name=demonstration.name,
            samples=len(demonstration),
            duration_s=demonstration.duration_s,
            signals=signals,
        )
        info.create_time.GetCurrentTime()
        query = self._database.query
        with self._database.writing():
            query(
                "INSERT INTO demonstrations VALUES (NULL, ?, ?)", info.id, info.SerializeToString()
            )
            key = self.key(info.id)
            for place, chunk in enumerate(chunks(demonstration.samples)):
                packed = chunk.astype("<f8").tobytes()
                query("INSERT INTO demonstration_chunks VALUES (?, ?, ?)", key, place, packed)
        return info

    def key(self, id: str) -> int:
        return self._find(id)[0]

    def info(self, id: str) -> DemonstrationInfo:
        return self._find(id)[1]

    def chunk(self, id: str, place: int) -> Array:
        """The samples stored at this place, from 0. Raises past the end."""
        for (packed,) in self._database.query(
            "SELECT samples FROM demonstration_chunks JOIN demonstrations ON key = demonstration "
            "WHERE id = ? AND place = ?",
            id,
            place,
        ):
            return np.frombuffer(packed, "<f8").reshape(-1, len(COLUMNS))
        raise _unknown(id)

    def get(self, id: str) -> Demonstration:
        info = self.info(id)
        samples = np.empty((info.samples, len(COLUMNS)))
        filled = place = 0
        while filled < info.samples:
            chunk = self.chunk(id, place)
            samples[filled : filled + len(chunk)] = chunk
            filled, place = filled + len(chunk), place + 1
        return Demonstration(samples, info.name)

    def page(self, size: int, token: str) -> tuple[list[DemonstrationInfo], str]:
        sql = "SELECT key, info FROM demonstrations WHERE TRUE"
        rows, next_token = self._database.page(sql, size=size, token=token)
        return [DemonstrationInfo.FromString(info) for _, info in rows], next_token

    def delete(self, id: str) -> None:
        with self._database.writing():
            key = self.key(id)
            for kind, name, version in self._database.query(
                "SELECT kind, name, version FROM used_demonstrations JOIN skills ON key = skill "
                "WHERE demonstration = ? LIMIT 1",
                key,
            ):
                raise NotReadyError(
                    f"{kind} {name!r} version {version} was learned from {id}; delete that first"
                )
            self._database.query("DELETE FROM demonstrations WHERE key = ?", key)

    def _find(self, id: str) -> tuple[int, DemonstrationInfo]:
        sql = "SELECT key, info FROM demonstrations WHERE id = ?"
        for key, info in self._database.query(sql, id):
            return key, DemonstrationInfo.FromString(info)
        raise _unknown(id)


def _unknown(id: str) -> NotFoundError:
    return NotFoundError(f"no demonstration has the id {id[:100]!r}; ListDemonstrations gives them")
