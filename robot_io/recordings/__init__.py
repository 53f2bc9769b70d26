"""Recordings as people save them: one reader for text, arrays and bags, and the plain writer."""

from robot_io.recordings.format import RecordingFormat, load_format, parse_format
from robot_io.recordings.inspection import Inspection
from robot_io.recordings.reader import ReadRecording, read_recording
from robot_io.recordings.upload import read_upload
from robot_io.recordings.writer import write_csv

__all__ = [
    "Inspection",
    "ReadRecording",
    "RecordingFormat",
    "load_format",
    "parse_format",
    "read_recording",
    "read_upload",
    "write_csv",
]
