"""Today's parts, counted by their grade, and the latest runs."""

from collections import Counter
from collections.abc import Callable
from datetime import date, datetime

from compliant_skills.results import Grade, grade_of
from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb

MOST_RECENT = 10
_PAGE_SIZE = 500
_PARTS = (run_pb2.RUN_KIND_JOB, run_pb2.RUN_KIND_PRIMITIVE)


def grade_of_listed(run: run_pb2.Run) -> Grade | None:
    """None while it is under way. A listing has the doubt, but not the attempts."""
    if not run.HasField("result"):
        return None
    grade = grade_of(run.result)
    return Grade.DOUBTFUL if grade is Grade.GOOD and run.doubt else grade


class Tally:
    """One thread updates it, and any may read its attributes."""

    def __init__(self) -> None:
        self.recent: list[run_pb2.Run] = []
        self.counts: Counter[Grade] = Counter()
        self._day = date.today()
        self._seen: set[str] = set()

    @property
    def newest(self) -> str:
        return self.recent[0].name if self.recent else ""

    def update(self, list_runs: Callable[[pb.ListRunsRequest], pb.ListRunsResponse]) -> None:
        if (today := date.today()) != self._day:
            self._day, self._seen, self.counts = today, set(), Counter()
        page = list_runs(pb.ListRunsRequest(page_size=MOST_RECENT))
        recent = list(page.runs)
        news: dict[str, tuple[int, Grade | None]] = {}
        while True:
            fresh = [run for run in page.runs if self._is_new(run)]
            news |= {run.name: (run.kind, grade_of_listed(run)) for run in fresh}
            if len(fresh) < len(page.runs) or not page.next_page_token:
                break
            token = page.next_page_token
            page = list_runs(pb.ListRunsRequest(page_size=_PAGE_SIZE, page_token=token))
        # Only now, so that a call that fails half-way leaves no gap.
        self._seen |= {name for name, (_, grade) in news.items() if grade}
        grades = (grade for kind, grade in news.values() if kind in _PARTS)
        self.counts, self.recent = self.counts + Counter(filter(None, grades)), recent

    def _is_new(self, run: run_pb2.Run) -> bool:
        day = datetime.fromtimestamp(run.start_time.seconds).date()
        return run.name not in self._seen and day >= self._day
