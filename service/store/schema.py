"""The database's schema, as the steps that lead to it. A released step never changes.

Messages are stored in protobuf's binary form, and samples as little-endian doubles, row by row.
"""

APPLICATION_ID = 0x43534B4C  # "CSKL"

MIGRATIONS = (
    """
    CREATE TABLE demonstrations (
        key INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        info BLOB NOT NULL  -- DemonstrationInfo
    );
    CREATE TABLE demonstration_chunks (
        demonstration INTEGER NOT NULL REFERENCES demonstrations ON DELETE CASCADE,
        place INTEGER NOT NULL,
        samples BLOB NOT NULL,
        PRIMARY KEY (demonstration, place)
    );

    CREATE TABLE skills (
        key INTEGER PRIMARY KEY AUTOINCREMENT,
        kind TEXT NOT NULL CHECK (kind IN ('primitive', 'job')),
        name TEXT NOT NULL,
        version INTEGER NOT NULL,
        created_ns INTEGER NOT NULL,
        body BLOB NOT NULL,  -- StoredPrimitive or StoredJob
        UNIQUE (kind, name, version)
    );
    CREATE TABLE last_versions (
        kind TEXT NOT NULL,
        name TEXT NOT NULL,
        version INTEGER NOT NULL,
        PRIMARY KEY (kind, name)
    );
    CREATE TABLE used_primitives (
        job INTEGER NOT NULL REFERENCES skills ON DELETE CASCADE,
        primitive INTEGER NOT NULL REFERENCES skills,
        PRIMARY KEY (job, primitive)
    );
    CREATE INDEX users_of_primitive ON used_primitives (primitive);
    CREATE TABLE used_demonstrations (
        skill INTEGER NOT NULL REFERENCES skills ON DELETE CASCADE,
        demonstration INTEGER NOT NULL REFERENCES demonstrations,
        PRIMARY KEY (skill, demonstration)
    );
    CREATE INDEX users_of_demonstration ON used_demonstrations (demonstration);

    CREATE TABLE runs (
        key INTEGER PRIMARY KEY AUTOINCREMENT,
        name TEXT NOT NULL UNIQUE,
        started_ns INTEGER NOT NULL,
        trace_bytes INTEGER NOT NULL DEFAULT 0,
        run BLOB NOT NULL,  -- Run, without its result
        result BLOB,  -- RunResult; NULL until the run has ended
        limits BLOB NOT NULL,  -- Limits
        job BLOB  -- Job; NULL for a recording
    );
    CREATE INDEX runs_with_trace ON runs (key, started_ns, trace_bytes) WHERE trace_bytes > 0;
    CREATE TABLE trace_chunks (
        run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
        place INTEGER NOT NULL,
        samples BLOB NOT NULL,
        PRIMARY KEY (run, place)
    );
    CREATE TABLE deleted_runs (name TEXT PRIMARY KEY) WITHOUT ROWID;
    """,
)

SCHEMA_VERSION = len(MIGRATIONS)
