import pytest
from hypothesis import given
from hypothesis import strategies as st

from compliant_skills.v1.library_pb2 import SkillArchive
from service.formats.archive_file import dump_archive, read_archive
from skills.errors import InvalidInputError
from tests.service.harness import BRIEF

ARCHIVE = SkillArchive(
    format_version=1, primitives=[{"ref": {"name": "Größe"}, "primitive": BRIEF}]
)
TEXT = dump_archive(ARCHIVE)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_export_reads_back_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "skills.json").write_text(TEXT, encoding, newline="\r\n")
    assert read_archive(tmp_path / "skills.json") == ARCHIVE


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format_version": 1', '"format_version": 3, "novelty": 1', "format_version"),
        ('"format_version": 1,', "", "is missing"),
        ('"z": 1.0', '"z": null', "z: is null"),
        ('"z": 1.0', '"z": "n/a"', "direction: z"),
        ('"z": 1.0', '"z": 1.0, "z": 2.0', "duplicate"),
        ('"timeout_s"', '"timeout"', "timeout"),
        ('"z": 1.0', '"z": ' + "[" * 100_000, "recursion"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_export_is_refused_with_its_cause(tmp_path, old, new, words):
    (tmp_path / "skills.json").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InvalidInputError, match=words):
        read_archive(tmp_path / "skills.json")


@given(st.integers(0, len(TEXT)), st.text(max_size=8), st.integers(0, 30))
def test_any_edit_gives_an_archive_or_our_error(tmp_path_factory, at, insert, cut):
    path = tmp_path_factory.getbasetemp() / "edited.json"
    path.write_text(TEXT[:at] + insert + TEXT[at + cut :], "utf-8")
    try:
        archive = read_archive(path)
    except InvalidInputError:
        assert insert or cut
    else:
        assert archive.format_version == 1
