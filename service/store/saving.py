"""What is checked before a job is stored, and the archive that carries skills between cells."""

from collections.abc import Iterable, Sequence

from compliant_skills.v1 import geometry_pb2, job_pb2, primitive_pb2
from compliant_skills.v1.library_pb2 import SkillArchive, StoredJob, StoredPrimitive
from compliant_skills.v1.robot_pb2 import Waypoint
from compliant_skills.v1.skill_service_pb2 import ImportSkillsResponse
from sequencer.job import Job
from sequencer.validation import find_problems
from service.formats.archive_file import ARCHIVE_VERSION, check_archive_version
from service.messages import from_message, to_message
from service.store.skills import SkillStore, Stored, stored_refs
from service.store.store import Store
from service.store.waypoints import WaypointStore
from skills.errors import InvalidInputError, NotFoundError, within
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import LearnedSequence
from skills.learning.settings import LearningSettings
from skills.names import checked_name
from skills.primitive import Primitive
from skills.spatial import Pose

Ref = tuple[str, int]


def checked_job(message: job_pb2.Job, store: Store) -> job_pb2.Job:
    """The job with its defaults written out, if its parts fit together."""
    job = from_message(message, Job)
    for problem in find_problems(job, lookup=store.lookup):
        raise problem
    return to_message(job, job_pb2.Job)


def export_skills(
    store: Store, primitives: Sequence[Ref], jobs: Sequence[Ref], waypoints: Sequence[Waypoint]
) -> SkillArchive:
    if not (primitives or jobs):
        primitives = [(name, 0) for name in store.primitives.names()]
        jobs = [(name, 0) for name in store.jobs.names()]
    packed_jobs = _packed(store.jobs, jobs)
    used = [(ref.name, ref.version) for stored in packed_jobs for ref in stored_refs(stored.job)]
    return SkillArchive(
        format_version=ARCHIVE_VERSION if waypoints else 1,  # which earlier releases read
        primitives=_packed(store.primitives, [*primitives, *used]),
        jobs=packed_jobs,
        waypoints=waypoints,
    )


def import_skills(store: Store, archive: SkillArchive) -> ImportSkillsResponse:
    """Store all of the archive or nothing."""
    check_archive_version(archive.format_version)
    pinned = {(ref.name, ref.version) for job in archive.jobs for ref in stored_refs(job.job)}
    newest = {stored.ref.name: index for index, stored in enumerate(archive.primitives)}
    latest_before = {name: store.primitives.versions(name)[:1] for name in newest}
    moved: dict[Ref, int] = {}
    imported = ImportSkillsResponse()
    with store.database.writing():
        for index, primitive in enumerate(archive.primitives):
            with within(f"primitives[{index}]"):
                ref = (primitive.ref.name, primitive.ref.version)
                if ref in moved:
                    raise InvalidInputError("is in the archive twice", "ref")
                _check_learning(primitive, LearnedPrimitive)
                with within("primitive"):
                    checked = from_message(primitive.primitive, Primitive)
                if from_message(primitive.learned.primitive, Primitive) != checked:
                    primitive.ClearField("learned")  # edited since: it would describe another
                primitive.primitive.CopyFrom(to_message(checked, primitive_pb2.Primitive))
                # Any equal version serves a job, and then the name keeps its meaning. But an older
                # entry that this import has just added must not stay the latest.
                displaced = store.primitives.versions(ref[0])[:1] != latest_before[ref[0]]
                must_be_latest = newest[ref[0]] == index and (ref not in pinned or displaced)
                moved[ref] = _adopt(store.primitives, primitive, must_be_latest)
        for index, job in enumerate(archive.jobs):
            with within(f"jobs[{index}]"):
                _check_learning(job, LearnedSequence)
                with within("job"):
                    _repoint(job.job, moved)
                    job.job.CopyFrom(checked_job(job.job, store))
                last = all(later.ref.name != job.ref.name for later in archive.jobs[index + 1 :])
                imported.jobs.add(name=job.ref.name, version=_adopt(store.jobs, job, last))
        for index, waypoint in enumerate(archive.waypoints):
            with within(f"waypoints[{index}]"):
                if waypoint.name in (*imported.waypoints, *imported.differing_waypoints):
                    raise InvalidInputError("is in the archive twice", "name")
                same = _adopt_waypoint(store.waypoints, waypoint)
                (imported.waypoints if same else imported.differing_waypoints).append(waypoint.name)
    for (name, _), version in moved.items():
        imported.primitives.add(name=name, version=version)
    return imported


def _packed(shelf: SkillStore[Stored], refs: Iterable[Ref]) -> list[Stored]:
    """Oldest first and a pinned one last, so that an import leaves the same one active."""
    found = {(s.ref.name, s.ref.version): s for s in (shelf.get(*ref) for ref in set(refs))}
    for stored in found.values():
        del stored.demonstration_ids[:]
    return [
        found[ref] for ref in sorted(found, key=lambda r: (r[0], shelf.listing(*r).pinned, r[1]))
    ]


def _check_learning(stored: StoredPrimitive | StoredJob, kind: type) -> None:
    if stored.HasField("learned"):
        with within("learned"):
            from_message(stored.learned, kind)
    with within("settings"):
        from_message(stored.settings, LearningSettings)


def _repoint(job: job_pb2.Job, moved: dict[Ref, int]) -> None:
    for ref in stored_refs(job):
        if (ref.name, ref.version) not in moved:
            raise InvalidInputError(
                f"uses {ref.name[:100]!r} version {ref.version}, which is not in the archive"
            )
        ref.version = moved[ref.name, ref.version]


def _adopt(shelf: SkillStore[Stored], given: Stored, must_be_latest: bool) -> int:
    name = checked_name(given.ref.name, "ref.name")
    versions = shelf.versions(name)
    # Its own number first, so that a job that comes home still names the same version.
    others = sorted(versions, key=lambda version: version != given.ref.version)
    wanted = _meaning(given)
    current = [shelf.listing(name).version, versions[0]] if versions else []
    for version in current if must_be_latest else others:
        if _meaning(shelf.get(name, version)) == wanted:
            return version
    copy = type(given).FromString(given.SerializeToString())
    del copy.demonstration_ids[:]
    return shelf.add(name, copy).ref.version


def _adopt_waypoint(shelf: WaypointStore, given: Waypoint) -> bool:
    """Whether the name now means this pose. One that was taught here is never replaced."""
    name = checked_name(given.name, "name")
    with within("pose"):
        pose = from_message(given.pose, Pose)
    try:
        return from_message(shelf.get(name), Pose) == pose
    except NotFoundError:
        shelf.save(name, to_message(pose, geometry_pb2.Pose), replace=False)
        return True


def _meaning(stored: StoredPrimitive | StoredJob) -> Primitive | Job:
    """Messages would differ by the defaults that a later release writes out."""
    if isinstance(stored, StoredJob):
        return from_message(stored.job, Job)
    return from_message(stored.primitive, Primitive)
