import json
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from google.protobuf import json_format
from hypothesis import given, settings
from hypothesis import strategies as st

from compliant_skills.v1 import job_pb2
from sequencer.job import PrimitiveRef, Step
from sequencer.validation import find_problems
from service.formats.job_file import MAX_JOB_FILE_BYTES, dump_job, parse_job, read_job
from service.messages import from_message, to_dict, to_message
from skills.errors import InvalidInputError, NotReadyError, SkillError, TooLargeError
from skills.spatial import Frame
from skills.tasks import Move, Tare
from tests.sequencer.parts import CELL, job, step
from tests.sequencer.strategies import jobs

EXAMPLE = Path(__file__).parents[3] / "examples" / "jobs" / "fit-pegs.yaml"
TEXT = EXAMPLE.read_text(encoding="utf-8")
JOB = parse_job(TEXT).job
MESSAGE = to_message(JOB, job_pb2.Job)
JSON = dump_job(JOB, as_json=True)

SAME_JOB = {
    "with a mark": b"\xef\xbb\xbf" + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "cp1252": (TEXT + "# Größe\n").encode("cp1252"),
    "windows line ends": TEXT.replace("\n", "\r\n").encode(),
    "document marks": f"%YAML 1.2\n---\n{TEXT}...\n---\n".encode(),
    "other letter case": TEXT.replace("steps:", "Steps:").replace(": tool", ": TOOL").encode(),
    "our yaml": dump_job(JOB).encode(),
    "our json": JSON.encode(),
    "json with tabs": json.dumps(json.loads(JSON), indent="\t").encode(),
    "compact json": json.dumps(json.loads(JSON), separators=(",", ":")).encode(),
    "json with comments": ("// a job\n" + JSON.replace("[\n", "[ /* it's\na list */\n")).encode(),
    "camel case": json_format.MessageToJson(MESSAGE).encode(),
    "enums as numbers": json_format.MessageToJson(MESSAGE, use_integers_for_enums=True).encode(),
    "json with zeros": json.dumps(to_dict(MESSAGE)).encode(),
}


@pytest.mark.parametrize("form", SAME_JOB)
def test_every_ordinary_form_gives_the_same_job(form, tmp_path):
    (tmp_path / "job").write_bytes(SAME_JOB[form])
    assert read_job(tmp_path / "job").job == JOB


def test_protobuf_itself_reads_our_json():
    assert json_format.Parse(JSON, job_pb2.Job()) == MESSAGE


def test_the_job_in_the_manual_is_sound():
    manual = (EXAMPLE.parents[2] / "docs" / "jobs.md").read_text(encoding="utf-8")
    shown = parse_job(manual.split("```yaml\n")[1].split("```")[0]).job
    assert len(shown.steps) == 5
    assert find_problems(shown) == []


def test_short_forms():
    text = """
    steps:
      - {name: no, stored: 007, timeout_s: 1e1, goal: null}
      - name: 1.10
        tare:
      - &first {move: {by_m: [0, −1E-3, +.5], frame: Base}, timeout_s: 20}
      - <<: *first
        timeout_s: 30
    """
    move = Move(by_m=(0.0, -0.001, 0.5), frame=Frame.BASE)
    assert parse_job(text).job.steps == (
        Step(name="no", stored=PrimitiveRef("007"), timeout_s=10.0),
        Step(name="1.10", tare=Tare()),
        Step(move=move, timeout_s=20.0),
        Step(move=move, timeout_s=30.0),
    )


@pytest.mark.parametrize(
    ("third_line", "words"),
    [
        ("- wiat: {duration_s: 1}", "did you mean 'wait'"),
        ("- wait: {}", "duration_s: is required"),
        ("- wait: {duration_s: -1}", "above 0"),
        ("- wait: {duration_s: 1e999}", "finite"),
        ("- wait: {duration_s: .nan}", "must be a number"),
        ("- wait: {duration_s: 0,5}", "decimals with a point"),
        ("  timeout_s: 0,5", "decimals with a point"),
        ("  timeout_s: 5 s", "leave out the unit"),
        ("  timeout_s:", "is empty"),
        ("  Tare: {}", "given twice, first on line 2"),
        ("- wait: 5", "needs fields such as duration_s"),
        ("- wait: {duration_s:5}", "space after the colon"),
        ("- move: {by_m: [0, 0, 0,5]}", "three numbers"),
        ("- move: {by_m: [0, 0, 1], frame: world}", "tool or base"),
        ("- move: {to: {position_m: [0, 0, 0], orientation: [0, 0, 0, 1]}}", "x, y, z, w"),
        ("- set_signal: {index: 1.5}", "whole number"),
        ("- set_signal: {value: true}", "index: is required"),
        ("- set_signal: {index: 1, value: maybe}", "true or false"),
        ("  on_failure: {retries: -1}", "whole number"),
        ("  on_failure: {back_off: {tare: {}}}", "needs a list"),
        ("- name: only a name", "exactly one"),
        ("  name: [a]", "must be text"),
        ("\t- tare: {}", "not tabs"),
        ("```", "Markdown fence"),
        ("- tare: {", "is not YAML"),
        ("- *nothing", "names no finished"),
        ("- &self [*self]", "names no finished"),
        ("- !!python/object:os.system x", "tags"),
        ("--- {steps: []}", "second document"),
        ("  name: a\x07", "control character"),
        ("format_version: 2\nnew_field: 1", "only version 1"),
    ],
)
def test_an_error_gives_its_line_and_cause(third_line, words):
    with pytest.raises(InvalidInputError) as raised:
        parse_job(f"steps:\n- tare: {{}}\n{third_line}\n", "my.yaml")
    assert str(raised.value).startswith("my.yaml, line 3: ")
    assert words in str(raised.value)


@pytest.mark.parametrize("text", ["", "# nothing\n", "[]", "a word", "{}", "steps:"])
def test_a_file_with_no_job_is_refused(text):
    with pytest.raises(InvalidInputError, match="line 1"):
        parse_job(text)


@pytest.mark.parametrize("text", [TEXT, JSON])
def test_a_problem_found_later_gets_its_line(text):
    wrong = text.replace("go to feeder 2", "go to feedr 2", 1)
    line = wrong[: wrong.index("feedr")].count("\n") + 1
    file = parse_job(wrong, "my")
    (problem,) = find_problems(file.job, CELL)
    from_server = InvalidInputError(problem.problem, f"job.{problem.field}")
    for error in (problem, from_server):
        assert str(file.locate(error)).startswith(
            f"my, line {line}: steps[6].on_jammed.continue_at"
        )


def test_an_error_that_is_not_about_the_job_gets_no_line():
    for error in (NotReadyError("the arm is busy"), InvalidInputError("is too long", "run_id")):
        assert parse_job(TEXT).locate(error) is error


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param("[" * 1_000_000, "nested", id="lists"),
        pytest.param('{"steps":' * 100_000, "nested", id="mappings"),
        pytest.param(
            "- &a0 []\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(99)),
            "nested",
            id="nested aliases",
        ),
        pytest.param(
            "- &a0 [x]\n" + "".join(f"- &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(20)),
            "aliases expanded",
            id="alias bomb",
        ),
        pytest.param(f"- &a {'x' * 1_000_000}\n" + "- *a\n" * 99, "aliases", id="long aliases"),
        pytest.param("#" * (MAX_JOB_FILE_BYTES + 1), "larger than", id="size"),
        pytest.param("steps:\n" + "- tare:\n" * 501, "500 steps", id="steps"),
    ],
)
def test_input_past_a_limit_is_refused(text, words):
    with pytest.raises(TooLargeError, match=words):
        parse_job(text)


@given(jobs())
@settings(max_examples=15)
def test_a_job_survives_every_form(job):
    assert from_message(to_message(job, job_pb2.Job), type(job)) == job
    assert parse_job(dump_job(job)).job == job
    assert parse_job(dump_job(job, as_json=True)).job == job


AWKWARD = [
    "null",
    "~",
    "<<",
    "a: b # c",
    "// x",
    '"',
    "😀",
    " x ",
    "1e3",
    "\u2028",
    "\x85",
    "\ufeff",
]


@given(st.text(max_size=20) | st.sampled_from(AWKWARD), st.floats(-1e3, 1e3))
@settings(max_examples=150)
def test_any_text_and_number_is_written_so_that_it_reads_back(text, number):
    steps = Step(stored=PrimitiveRef(text or "x")), Step(move=Move(by_m=(number, 0.0, 0.0)))
    written = job(*steps, description=text)
    escaped = json.dumps(json.loads(dump_job(written, as_json=True)))
    for form in (dump_job(written), dump_job(written, as_json=True), escaped):
        assert parse_job(form).job == written
    assert yaml.safe_load(dump_job(written))["steps"][1]["move"]["by_m"][0] == number


def test_rounding_is_only_on_request():
    exact = job(replace(step(), timeout_s=1.23456789))
    assert "timeout_s: 1.23456789" in dump_job(exact)
    assert "timeout_s: 1.23\n" in dump_job(exact, digits=3)


PIECES = st.sampled_from([*"{}[]:,-&*!|>?'\"#\\\t\n %", "<<: ", "*insert", "null", "\\ud800", "/*"])


@given(st.sampled_from([TEXT, JSON]), st.data())
@settings(max_examples=150)
def test_a_damaged_file_is_read_or_refused_with_a_line(text, data):
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 30))
        text = text[:at] + data.draw(PIECES | st.text(max_size=3)) + text[at + cut :]
    try:
        file = parse_job(text)
        problems = [file.locate(problem) for problem in find_problems(file.job, CELL)]
    except SkillError as error:
        problems = [error]
    assert all(str(problem).startswith("job, line ") for problem in problems)


def test_a_blank_position_is_not_the_origin():
    with pytest.raises(InvalidInputError, match=r"line 4.*position_m"):
        parse_job("steps:\n- move:\n    to:\n      position_m:\n      orientation: {w: 1}\n")
