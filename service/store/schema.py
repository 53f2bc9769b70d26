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
    # From here on a primitive may have a search and a seat, which the first release would drop.
    """
    CREATE TABLE waypoints (
        name TEXT PRIMARY KEY,
        pose BLOB NOT NULL,  -- Pose
        saved_ns INTEGER NOT NULL
    );

    ALTER TABLE runs ADD COLUMN subject TEXT NOT NULL DEFAULT '';
    UPDATE runs SET subject = subject_of(run);
    CREATE INDEX runs_by_subject ON runs (subject, key);

    CREATE TABLE practices (
        key INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        skill_name TEXT NOT NULL,
        body BLOB NOT NULL  -- PracticeRecord, without its trials
    );
    CREATE TABLE practice_trials (
        practice INTEGER NOT NULL REFERENCES practices ON DELETE CASCADE,
        number INTEGER NOT NULL,
        trial BLOB NOT NULL,  -- PracticeTrial
        PRIMARY KEY (practice, number)
    );
    CREATE TABLE hole_memories (
        kind TEXT NOT NULL,
        name TEXT NOT NULL,
        after_run INTEGER NOT NULL,  -- only runs with a greater key are remembered
        PRIMARY KEY (kind, name)
    );
    """,
    """
    CREATE TABLE latches (
        name TEXT PRIMARY KEY,
        latch BLOB NOT NULL  -- Latch
    );

    ALTER TABLE runs ADD COLUMN request_digest BLOB;  -- NULL: any request repeats this run's
    CREATE TABLE run_labels (
        label TEXT NOT NULL,
        value TEXT NOT NULL,
        key INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
        PRIMARY KEY (label, value, key)
    ) WITHOUT ROWID;
    CREATE INDEX labels_of_run ON run_labels (key);

    -- Only of a job's run that did not succeed, since no later run can go on from it.
    ALTER TABLE deleted_runs ADD COLUMN key INTEGER;
    ALTER TABLE deleted_runs ADD COLUMN outline TEXT;  -- JSON: each step's name and kind
    """,
    # From here on a version may be pinned, which an earlier release would ignore.
    """
    ALTER TABLE skills ADD COLUMN pinned INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE skills ADD COLUMN fallback INTEGER NOT NULL DEFAULT 1;  -- a roll-back may go to it
    ALTER TABLE skills ADD COLUMN fingerprint TEXT;  -- NULL until the store has next been opened
    CREATE UNIQUE INDEX pins ON skills (kind, name) WHERE pinned;

    -- Apart from `runs`, so that a search reads no messages.
    CREATE TABLE run_facts (
        key INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
        start_ns INTEGER NOT NULL,
        kind TEXT NOT NULL CHECK (kind IN ('primitive', 'job', 'other')),
        skill TEXT NOT NULL,
        version INTEGER NOT NULL,
        fingerprint TEXT NOT NULL,
        outcome INTEGER NOT NULL  -- Outcome; 0 until the run has ended
    );
    -- A subject was 'a KIND' or 'KIND NAME version NUMBER'.
    INSERT INTO run_facts
    SELECT key, started_ns, kind, skill, iif(skill = '', 0, substr(subject, length(head) + 1)), '',
        outcome_of(result)
    FROM (
        SELECT *, iif(
            kind != 'other' AND head GLOB '* version ',
            substr(head, length(kind) + 2, length(head) - length(kind) - 10),
            ''
        ) AS skill
        FROM (
            SELECT *, rtrim(subject, '0123456789') AS head, CASE
                WHEN subject = 'a job' OR subject GLOB 'job *' THEN 'job'
                WHEN subject = 'a primitive' OR subject GLOB 'primitive *' THEN 'primitive'
                ELSE 'other'
            END AS kind
            FROM runs
        )
    );
    CREATE INDEX runs_by_start ON run_facts (start_ns);
    CREATE INDEX runs_by_skill ON run_facts (skill);
    CREATE INDEX runs_by_fingerprint ON run_facts (fingerprint);
    CREATE INDEX runs_by_outcome ON run_facts (outcome);
    """,
)

SCHEMA_VERSION = len(MIGRATIONS)
