"""Opening the data folder, and transactions on its database."""

import fcntl
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from compliant_skills.v1.run_pb2 import Run, RunResult
from service.errors import DiskFullError
from service.store.schema import APPLICATION_ID, MIGRATIONS, SCHEMA_VERSION
from skills.errors import InvalidInputError, NotReadyError

FILE_NAME = "skills.sqlite"
OLDEST_SQLITE = (3, 35)  # for RETURNING
DEFAULT_PAGE_SIZE = 100
MAX_PAGE_SIZE = 1000
TOP_TOKEN = "9" * 18  # above every key


class Database:
    """Safe to use from any thread. A write is on the disk before it returns."""

    def __init__(self, folder: Path) -> None:
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            raise NotReadyError(
                f"the service needs SQLite {'.'.join(map(str, OLDEST_SQLITE))} or later, but this "
                f"Python has {sqlite3.sqlite_version}; use a newer Python build, or the container"
            )
        self._path = folder / FILE_NAME
        self._local = threading.local()
        self._connections: list[sqlite3.Connection] = []
        self._write_lock = threading.RLock()
        self._folder_lock = _lock(folder)
        try:
            with self._explained():
                self._migrate(self._version())
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for connection in self._connections:
            connection.close()
        os.close(self._folder_lock)

    def query(self, sql: str, *values: object) -> list[Any]:
        with self._explained():
            return self._connection().execute(sql, values).fetchall()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All of the queries inside take effect, or none. Nested ones join the outermost."""
        with self._write_lock, self._explained():
            connection = self._connection()
            if connection.in_transaction:
                yield
                return
            connection.execute("BEGIN IMMEDIATE")
            try:
                yield
                connection.commit()
            finally:
                connection.rollback()

    def page(self, sql: str, *values: object, size: int, token: str) -> tuple[list[Any], str]:
        """Newest first. `sql` selects `key` first and ends in a WHERE clause."""
        if size > MAX_PAGE_SIZE:
            raise InvalidInputError(f"must be at most {MAX_PAGE_SIZE}", "page_size")
        if token and not (token.isascii() and token.isdecimal() and len(token) < 19):
            raise InvalidInputError("must be the last page's next_page_token", "page_token")
        size = size or DEFAULT_PAGE_SIZE
        below = int(token or TOP_TOKEN)
        rows = self.query(f"{sql} AND key < ? ORDER BY key DESC LIMIT ?", *values, below, size + 1)
        return rows[:size], str(rows[size - 1][0]) if len(rows) > size else ""

    def copy_to(self, path: Path) -> None:
        """A compact snapshot, taken without holding up writers."""
        self.query("VACUUM INTO ?", str(path))

    def _connection(self) -> sqlite3.Connection:
        connection: sqlite3.Connection | None = getattr(self._local, "connection", None)
        if connection is None:
            connection = sqlite3.connect(
                self._path, timeout=30.0, isolation_level=None, check_same_thread=False
            )
            self._connections.append(connection)
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute(f"PRAGMA journal_size_limit = {16 << 20}")
            self._local.connection = connection
        return connection

    def _version(self) -> int:
        """Read without writing, so that a database that we cannot use stays as it is."""
        if not self._path.exists():
            return 0
        try:
            version, owner, tables = self._peek("ro")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_READONLY_ROLLBACK:
                raise
            # A kill left a write half done. Undoing it only restores what was there.
            version, owner, tables = self._peek("rw")
        if tables and owner != APPLICATION_ID:
            raise NotReadyError(f"{self._path} belongs to another program; it is left untouched")
        if version > SCHEMA_VERSION:
            raise NotReadyError(
                f"{self._path} has schema version {version}, but this release knows only up to "
                f"{SCHEMA_VERSION}; use a newer release. It is left untouched"
            )
        return int(version)

    def _peek(self, mode: str) -> Any:
        uri = f"{self._path.resolve().as_uri()}?mode={mode}"
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            return connection.execute(
                "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master) "
                "FROM pragma_user_version, pragma_application_id"
            ).fetchone()

    def _migrate(self, version: int) -> None:
        connection = self._connection()
        connection.execute("PRAGMA journal_mode = WAL")
        connection.create_function("subject_of", 1, lambda run: Run.FromString(run).subject)
        connection.create_function(
            "outcome_of", 1, lambda result: RunResult.FromString(result or b"").outcome
        )
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            connection.executescript(
                f"BEGIN; {script}; PRAGMA user_version = {number}; "
                f"PRAGMA application_id = {APPLICATION_ID}; COMMIT;"
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0)
            # A quota or a file size limit shows as a failed write, not as a full disk.
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE):
                raise disk_full(self._path.parent) from None
            if isinstance(error, sqlite3.IntegrityError | sqlite3.ProgrammingError):
                raise
            raise NotReadyError(f"{self._path} cannot be used: {error}") from None


def disk_full(folder: Path) -> DiskFullError:
    return DiskFullError(
        f"the disk that holds {folder} is full or cannot be written; free some space there"
    )


def _lock(folder: Path) -> int:
    """The system releases this lock when we die, so none is ever left stale."""
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InvalidInputError(f"{folder} cannot be the data folder: {error.strerror}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise NotReadyError(f"another service is using the data folder {folder}") from None
    return descriptor
