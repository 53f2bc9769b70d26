import ast
import re
from pathlib import Path

import pytest

from compliant_skills.features import features_of
from compliant_skills.v1 import commissioning_service_pb2, simulation_service_pb2, skill_service_pb2
from service.cli.rpc_names import in_commands
from tests.service.harness import ENDLESS, under_way

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("mend it, then call ClearFault", "mend it, then run `cskill clear-fault`"),
        ("it has ended; ClearFault starts it", "it has ended; `cskill clear-fault` starts it"),
        ("wait for its result, or Stop it", "wait for its result, or run `cskill stop`"),
        ("the cell's run 'or Stop' failed", None),
        ("/data/ClearFault.csv: is empty", None),
        ("Stop the arm first", None),
    ],
)
def test_advice_names_commands_and_users_names_stay(text, shown):
    assert in_commands(text) == (shown or text)


def sentences():
    for package in ("skills", "robot_io", "sequencer", "service"):
        for path in (ROOT / package).rglob("*.py"):
            if path.is_relative_to(ROOT / "service/watch"):  # its words name its own buttons
                continue
            nodes = list(ast.walk(ast.parse(path.read_text())))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in nodes:
                if isinstance(node, ast.Constant) and node not in docstrings:
                    yield str(node.value)


def test_no_message_in_the_source_reaches_the_terminal_with_an_rpcs_name():
    modules = (skill_service_pb2, simulation_service_pb2, commissioning_service_pb2)
    features = features_of([module.DESCRIPTOR for module in modules])
    rpcs = [name.partition("Service.")[2] for name in features if "Service." in name]
    mention = re.compile(rf"[a-z,;] ({'|'.join(rpcs)})\b")
    named = [text for text in sentences() if mention.search(text)]
    assert named
    assert [text for text in named if mention.search(in_commands(text))] == []


def test_a_refusal_from_the_service_names_a_command(paced):
    stream = under_way(paced.execute(primitive=ENDLESS))
    assert "or run `cskill stop`" in paced.cskill("tare").stderr
    stream.cancel()
