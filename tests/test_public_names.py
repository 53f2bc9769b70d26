"""Every Python name and path that the first release's docs offer still works."""

import ast
import importlib
import importlib.util
import inspect
import pkgutil
import re

import pytest

from tests.released import ROOT, released_tree

PACKAGES = "compliant_skills|skills|robot_io|sequencer|service|benchmarks"
# Its docs/architecture.md offers these modules whole.
MODULES = (
    *("skills.demonstration", "skills.primitive", "skills.conditions", "skills.errors"),
    *("skills.learning.settings", "skills.learning.results"),
    *("skills.learning.segmentation", "skills.learning.segmentation.values"),
)
IN_PROSE = (
    "skills.learning.learner.learn_primitive",
    "robot_io.robot.Robot",
    "robot_io.robot.RobotSettings",
)


def pages():
    tree = released_tree()
    return {page: page.read_text() for page in tree.rglob("*.md")}


def old_module(name):
    path = released_tree().joinpath(*name.split("."))
    return ast.parse(
        (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text()
    )


def old_definition(dotted):
    module, _, name = dotted.rpartition(".")
    for node in old_module(module).body:
        if getattr(node, "name", None) == name:
            return node
        if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
            return old_definition(f"{node.module}.{name}")
    return None


def offered_names():
    yield from IN_PROSE
    for module in MODULES:
        for node in old_module(module).body:
            if not getattr(node, "name", "_").startswith("_"):
                yield f"{module}.{node.name}"
    for node in old_module("robot_io.recordings").body:
        if isinstance(node, ast.ImportFrom):
            yield from (f"robot_io.recordings.{alias.name}" for alias in node.names)
    for text in pages().values():
        for module, names in re.findall(rf"^from ((?:{PACKAGES})\S*) import (.*)", text, re.M):
            yield from (f"{module}.{name}" for name in names.split(", "))


def faults_of(old, new):
    """The ways in which a call that suited the old definition would not suit the new object."""
    if isinstance(old, ast.FunctionDef):
        if not inspect.isfunction(new):  # a property, or a method that is bound to its class
            return
        parameters = inspect.signature(new).parameters
        positional = [argument.arg for argument in old.args.args]
        known = positional + [argument.arg for argument in old.args.kwonlyargs]
        if list(parameters)[: len(positional)] != positional or set(known) - set(parameters):
            yield f"{old.name} has other arguments"
        for name, parameter in parameters.items():
            variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            if name not in known and parameter.default is parameter.empty and not variadic:
                yield f"{old.name} now needs {name}"
    elif isinstance(old, ast.ClassDef):
        fields = {name for kind in new.__mro__ for name in inspect.get_annotations(kind)}
        for node in old.body:
            target = node.targets[0] if isinstance(node, ast.Assign) else getattr(node, "target", 0)
            name = getattr(node, "name", None) or getattr(target, "id", "_")
            if name.startswith("_") or name in fields:
                continue
            if hasattr(new, name):
                yield from faults_of(node, getattr(new, name))
            else:
                yield f"{old.name} lacks {name}"


def test_the_offered_names_take_the_same_arguments():
    names = sorted(set(offered_names()))
    assert "robot_io.sim.robot.SimSettings" in names
    faults = [f for n in names for f in faults_of(old_definition(n), pkgutil.resolve_name(n))]
    assert faults == []


def test_the_modules_in_the_released_docs_exist():
    text = " ".join(pages().values())
    names = set(re.findall(rf"(?:`|-m )((?:{PACKAGES})(?:\.\w+)+)", text)) - {"skills.sqlite"}
    assert {"robot_io.sim.scene.Scene", "benchmarks.hose"} <= names
    for name in names:
        if name.startswith("benchmarks"):
            assert importlib.util.find_spec(name), name
        else:
            pkgutil.resolve_name(name)


def test_the_paths_in_the_released_docs_exist():
    tree, paths = released_tree(), set()
    for page, text in pages().items():
        paths |= {page.parent / link for link in re.findall(r"\]\(([^)#]+)", text)}
        paths |= {tree / word for word in re.findall(r"[\w.-]+/[\w./-]*", text) if word[:2] != ".."}
    offered = {path.resolve().relative_to(tree.resolve()) for path in paths if path.exists()}
    assert len(offered) > 40
    # A picture belongs to its page, and may go with it.
    gone = [str(path) for path in offered if path.suffix != ".png" and not (ROOT / path).exists()]
    assert sorted(gone) == []


@pytest.mark.parametrize(
    "name",
    [
        "skills.learning.segmentation.learn_sequence",
        "sequencer.chaining.chain",
        "sequencer.program.plan",
        "robot_io.control.direct.run_program",
        "robot_io.robot.Robot",
        "skills.cell.Cell",
        "skills.program.Outcome",
        "skills.control.signals",
        "skills.control.behaviour.Behaviour",
        "compliant_skills.Client",
    ],
)
def test_what_runs_a_job_without_a_server_is_public(name):
    assert pkgutil.resolve_name(name)


class OwnRobot:
    """A user's robot, which has the members of the first release's `Robot` and nothing else."""

    def __init__(self, simulated):
        for node in old_definition("robot_io.robot.Robot").body:
            if not isinstance(node, ast.Expr):
                name = node.target.id if isinstance(node, ast.AnnAssign) else node.name
                setattr(self, name, getattr(simulated, name))


def test_a_job_is_learned_and_run_on_any_robot_with_no_server():
    from robot_io.control.direct import run_program
    from robot_io.sim.robot import SimSettings
    from robot_io.sim.scenes import lesson
    from sequencer.chaining import chain
    from sequencer.program import plan
    from skills.learning.segmentation import learn_sequence
    from skills.program import Outcome

    settings, peg = SimSettings(), lesson("peg")
    robot, cell = settings.open(), settings.cell()
    learned = learn_sequence([robot.teach(start) for start in peg.teach_from])
    job = chain([step.primitive for step in learned.steps])
    robot.reset(peg.teach_from[0])
    result, _ = run_program(OwnRobot(robot), cell, plan(job, cell))
    assert (result.outcome, robot.truth().success) == (Outcome.GOAL_REACHED, True)
