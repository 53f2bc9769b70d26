"""A `RunFilter` as SQL, which reads about as many rows as it finds."""

from compliant_skills.v1.run_pb2 import OUTCOME_INTERRUPTED, RunFilter
from service.store.database import Database

_COMMON = 200  # runs with one label, beyond which they are not counted
_LATEST_NS = 2**63 - 1


def search(database: Database, wanted: RunFilter) -> tuple[str, str, list[object]]:
    """The tables, which include `run_facts`; the condition on them; and its values.

    A run with no stored result counts as interrupted here, though it may be under way.
    """
    tables, tests = "run_facts", {"TRUE": list[object]()}
    labels = sorted(wanted.labels.items(), key=lambda label: _how_common(database, label))
    if labels:  # CROSS JOIN has SQLite walk the rarest label's index, and not every run
        tables = "run_labels CROSS JOIN run_facts USING (key)"
        also = (
            " AND EXISTS (SELECT 1 FROM run_labels AS also "
            "WHERE also.label = ? AND also.value = ? AND also.key = run_facts.key)"
        )
        tests["label = ? AND value = ?" + (len(labels) - 1) * also] = [
            part for label in labels for part in label
        ]
    for column, value in (
        ("skill", wanted.skill_name),
        ("version", wanted.skill_version),
        ("fingerprint", wanted.fingerprint),
    ):
        if value:
            tests[f"{column} = ?"] = [value]
    if outcomes := set[int](wanted.outcomes):
        outcomes |= {0} if OUTCOME_INTERRUPTED in outcomes else set()
        tests[f"outcome IN ({', '.join('?' * len(outcomes))})"] = [*outcomes]
    if wanted.HasField("since") or wanted.HasField("until"):
        until_ns = wanted.until.ToNanoseconds() if wanted.HasField("until") else _LATEST_NS
        span_ns = [max(0, min(ns, _LATEST_NS)) for ns in (wanted.since.ToNanoseconds(), until_ns)]
        # Pages go by key, and a clock that was set back may have put the two out of step.
        (keys,) = database.query(
            "SELECT min(key), max(key) FROM run_facts WHERE start_ns >= ? AND start_ns < ?",
            *span_ns,
        )
        tests["key BETWEEN ? AND ? AND +start_ns >= ? AND +start_ns < ?"] = [*keys, *span_ns]
    return tables, " AND ".join(tests), [value for values in tests.values() for value in values]


def _how_common(database: Database, label: tuple[str, str]) -> int:
    ((count,),) = database.query(
        "SELECT count(*) FROM (SELECT 1 FROM run_labels WHERE label = ? AND value = ? LIMIT ?)",
        *(*label, _COMMON),
    )
    return int(count)
