"""The service's advice names RPCs. On the command line, it should name commands."""

import re

_COMMANDS = {
    "CalibrateTool": "calibrate",
    "CheckCell": "check",
    "ClearFault": "clear-fault",
    "ClearHold": "hold --clear",
    "ExecutePrimitive": "run",
    "ExecuteSequence": "run",
    "ExportSkills": "export-skills",
    "GetRobotState": "state",
    "GetRun": "show run",
    "ImportRecording": "import",
    "ImportSkills": "import-skills",
    "LearnPrimitive": "learn",
    "LearnSequence": "segment",
    "ListDemonstrations": "list demonstrations",
    "ListJobs": "list jobs",
    "ListPractices": "practices list",
    "ListPrimitives": "list primitives",
    "ListRuns": "list runs",
    "ListScenes": "sim list",
    "ListWaypoints": "waypoint list",
    "PinVersion": "pin",
    "RecordDemonstration": "record",
    "ReleaseArm": "arm release",
    "ResetScene": "sim reset",
    "SetSpeedOverride": "speed",
    "TakeArm": "arm take",
    "UnpinVersion": "unpin",
    "UploadDemonstration": "import",
    "ValidateJob": "run --check",
}
# These are ordinary words too, and name an RPC only where a small letter would be expected.
_WORDS = ("Hold", "Pause", "Resume", "Stop", "Tare")
_MENTION = re.compile(
    r"""(?<!\w)('[^'\n]*'|"[^"\n]*")"""  # users' own names come in quotes, and stay as they are
    rf"|(?<![^ (])(?P<verb>call |then |or |and )?(?P<rpc>{'|'.join([*_COMMANDS, *_WORDS])})"
    r"(?: it)?(?=[.,;)]*(?: |$))"
)


def in_commands(text: str) -> str:
    return _MENTION.sub(_as_command, text)


def _as_command(mention: re.Match[str]) -> str:
    verb, rpc = mention["verb"], mention["rpc"]
    if rpc is None or (rpc in _WORDS and not verb):
        return mention[0]
    lead = "" if not verb else "run " if verb == "call " else f"{verb}run "
    return f"{lead}`cskill {_COMMANDS.get(rpc, rpc.lower())}`"
