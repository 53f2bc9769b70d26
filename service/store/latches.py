"""What must outlast a restart: the hold, and that the arm is with its own controller."""

from compliant_skills.v1.robot_pb2 import Latch
from service.store.database import Database


class LatchStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, name: str) -> Latch | None:
        rows = self._database.query("SELECT latch FROM latches WHERE name = ?", name)
        return Latch.FromString(rows[0][0]) if rows else None

    def put(self, name: str, latch: Latch | None) -> None:
        with self._database.writing():
            self._database.query("DELETE FROM latches WHERE name = ?", name)
            if latch is not None:
                sql = "INSERT INTO latches VALUES (?, ?)"
                self._database.query(sql, name, latch.SerializeToString())
