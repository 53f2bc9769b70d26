"""pyproject.toml, the pins, the stubs and the imports agree with one another."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
RUNTIME = [Requirement(line) for line in PYPROJECT["project"]["dependencies"]]
EXTRAS = [
    Requirement(line)
    for extra, lines in PYPROJECT["project"]["optional-dependencies"].items()
    if extra != "dev"
    for line in lines
]
DEV = [Requirement(line) for line in PYPROJECT["project"]["optional-dependencies"]["dev"]]
PACKAGES = [
    ROOT / path for path in PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
]


def pins(file):
    return set(re.findall(r"^([\w.-]+)==(\S+)", (ROOT / file).read_text(), re.MULTILINE))


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("file", "wanted"), [("requirements.txt", RUNTIME), ("requirements-dev.txt", RUNTIME + DEV)]
)
def test_the_pins_meet_the_requirements(file, wanted):
    unmet = [
        str(need)
        for need in wanted
        if not any(n == canonicalize_name(need.name) and v in need.specifier for n, v in pins(file))
    ]
    assert not unmet, "run `make lock`"


def test_the_image_gets_the_versions_that_are_tested():
    assert pins("requirements.txt") <= pins("requirements-dev.txt")


@pytest.mark.parametrize(
    ("name", "stamp"),
    [("protobuf", r"Protobuf Python Version: (\S+)"), ("grpcio", r"GENERATED_VERSION = '(\S+)'")],
)
def test_the_floor_is_the_version_that_the_stubs_demand(name, stamp):
    stubs = "".join(path.read_text() for path in (ROOT / "protos").rglob("*_pb2*.py"))
    (demanded,) = set(re.findall(stamp, stubs))
    assert Requirement(f"{name}>={demanded}") in RUNTIME


def test_the_dependencies_are_exactly_what_is_imported():
    sources = [path for package in PACKAGES for path in package.rglob("*.py")]
    modules = {module for path in sources for module in imported_modules(path)}
    modules -= {*sys.stdlib_module_names, *(package.name for package in PACKAGES)}
    # That function overlooks a module that is only a compiled library.
    compiled = ("dashboard_client", "rtde_control", "rtde_io", "rtde_receive")
    owners = {**packages_distributions(), **{module: ["ur-rtde"] for module in compiled}}
    providers = {module: set(map(canonicalize_name, owners[module])) for module in modules}
    providers["mujoco"] = {"mujoco"}  # since version 4 its files come from mujoco-core
    declared = {canonicalize_name(need.name) for need in RUNTIME}
    allowed = declared | {canonicalize_name(need.name) for need in EXTRAS}
    assert [module for module, names in providers.items() if not names & allowed] == []
    assert declared - set().union(*providers.values()) == set()


def test_the_client_needs_only_grpc_and_protobuf_at_the_services_floors():
    project = tomllib.loads((ROOT / "protos" / "pyproject.toml").read_text())["project"]
    needs = {Requirement(line) for line in project["dependencies"]}
    light = ("googleapis-common-protos", "grpcio", "protobuf")
    assert needs == {need for need in RUNTIME if need.name in light}
    modules = {m for path in (ROOT / "protos").rglob("*.py") for m in imported_modules(path)}
    assert modules - sys.stdlib_module_names == {"compliant_skills", "google", "grpc"}
