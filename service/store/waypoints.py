"""Poses of the tool, stored by name."""

import time

from compliant_skills.v1.geometry_pb2 import Pose
from compliant_skills.v1.robot_pb2 import Waypoint
from service.store.database import Database
from skills.errors import NotFoundError, NotReadyError, TooLargeError, did_you_mean

MAX_WAYPOINTS = 1000


class WaypointStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, name: str, pose: Pose, replace: bool) -> None:
        with self._database.writing():
            names = self._names()
            if name in names and not replace:
                raise NotReadyError(f"there is a waypoint {name!r} already; ask to replace it")
            if name not in names and len(names) >= MAX_WAYPOINTS:
                raise TooLargeError(f"there are at most {MAX_WAYPOINTS} waypoints; delete some")
            sql = "INSERT OR REPLACE INTO waypoints VALUES (?, ?, ?)"
            self._database.query(sql, name, pose.SerializeToString(), time.time_ns())

    def get(self, name: str) -> Pose:
        for (pose,) in self._database.query("SELECT pose FROM waypoints WHERE name = ?", name):
            return Pose.FromString(pose)
        hint = did_you_mean(name, self._names()) or "; ListWaypoints gives them"
        raise NotFoundError(f"no waypoint is named {name[:100]!r}{hint}")

    def all(self) -> list[Waypoint]:
        rows = self._database.query("SELECT name, pose FROM waypoints ORDER BY name")
        return [Waypoint(name=name, pose=Pose.FromString(pose)) for name, pose in rows]

    def delete(self, name: str) -> None:
        with self._database.writing():
            self.get(name)
            self._database.query("DELETE FROM waypoints WHERE name = ?", name)

    def _names(self) -> set[str]:
        return {name for (name,) in self._database.query("SELECT name FROM waypoints")}
