"""Stored practices with their trials, and which skills remember their holes."""

from compliant_skills.v1.practice_pb2 import PracticeRecord, PracticeTrial
from service.store.database import Database
from skills.errors import NotFoundError


class PracticeStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, record: PracticeRecord) -> None:
        """Add or replace it. Trials are only ever added."""
        body = PracticeRecord()
        body.CopyFrom(record)
        body.ClearField("trials")
        name = record.skill.primitive.name or record.skill.job.name
        query = self._database.query
        with self._database.writing():
            ((key,),) = query(
                "INSERT INTO practices VALUES (NULL, ?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET body = excluded.body RETURNING key",
                *(record.id, name, body.SerializeToString()),
            )
            ((stored,),) = query("SELECT count(*) FROM practice_trials WHERE practice = ?", key)
            for trial in record.trials[stored:]:
                packed = trial.SerializeToString()
                query("INSERT INTO practice_trials VALUES (?, ?, ?)", key, trial.number, packed)

    def get(self, id: str) -> PracticeRecord:
        query = self._database.query
        for key, body in query("SELECT key, body FROM practices WHERE id = ?", id):
            record = PracticeRecord.FromString(body)
            rows = query(
                "SELECT trial FROM practice_trials WHERE practice = ? ORDER BY number", key
            )
            record.trials.extend(PracticeTrial.FromString(trial) for (trial,) in rows)
            return record
        raise NotFoundError(f"no practice has the id {id[:100]!r}; ListPractices gives them")

    def page(self, skill_name: str, size: int, token: str) -> tuple[list[PracticeRecord], str]:
        sql = "SELECT key, body FROM practices WHERE ? IN ('', skill_name)"
        rows, next_token = self._database.page(sql, skill_name, size=size, token=token)
        records = [PracticeRecord.FromString(body) for _, body in rows]
        for record in records:
            record.ClearField("reset")
            record.ClearField("candidate_primitive")
            record.ClearField("candidate_job")
        return records, next_token

    def delete(self, id: str) -> None:
        with self._database.writing():
            self.get(id)
            self._database.query("DELETE FROM practices WHERE id = ?", id)

    def set_memory(self, kind: str, name: str, remember: bool) -> None:
        query = self._database.query
        with self._database.writing():
            query("DELETE FROM hole_memories WHERE kind = ? AND name = ?", kind, name)
            if remember:
                sql = "INSERT INTO hole_memories SELECT ?, ?, coalesce(max(key), 0) FROM runs"
                query(sql, kind, name)

    def remembers_after(self, kind: str, name: str) -> int | None:
        """The key of the last run that is not remembered. None if the memory is off."""
        sql = "SELECT after_run FROM hole_memories WHERE kind = ? AND name = ?"
        return next((key for (key,) in self._database.query(sql, kind, name)), None)
