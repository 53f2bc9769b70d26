"""`scene.xml`: the part of MJCF that describes a fixture and a tool, and nothing else."""

import copy
import hashlib
import math
import re
from collections.abc import Collection
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from robot_io.text import decode_text, read_bytes
from skills.errors import InvalidInputError, TooLargeError

MAX_XML_BYTES = 1024 * 1024
MAX_MESH_BYTES = 8 * 1024 * 1024  # of all files together
MAX_ELEMENTS = 2000  # counting every copy that a <replicate> makes
MAX_DEPTH = 16
MAX_BUILTIN_CORNERS = 250_000  # of all the meshes that MuJoCo is to generate

_SHAPES = ("geom", "frame", "replicate")
_MECHANISMS = (*_SHAPES, "body", "joint", "inertial")


class Geometry:
    """A checked MJCF model with the bodies `fixture` and `tool`.

    Attributes:
        files: The mesh files' content, by the names that `asset_xml` uses.
    """

    def __init__(self, text: str, name: str, folder: Path | None = None) -> None:
        self._name = name
        root = self._parse(text)
        self._only(root, ("compiler", "asset", "worldbody"))
        if [compiler.attrib for compiler in root.findall("compiler")] != [{"angle": "radian"}]:
            raise self._error(
                'needs <compiler angle="radian"/>, with no other attribute; angles are in radians'
            )
        self._fixture, self._tool = self._bodies(root)
        meshes = [mesh for asset in root.findall("asset") for mesh in self._only(asset, ("mesh",))]
        count = self._count(self._fixture, _MECHANISMS) + self._count(self._tool, _SHAPES)
        if count + len(meshes) > MAX_ELEMENTS:
            raise TooLargeError(f"{name}: has more than {MAX_ELEMENTS} elements, copies included")
        if not sum(map(_builtin_corners, meshes)) <= MAX_BUILTIN_CORNERS:
            raise TooLargeError(
                f"{name}: its builtin meshes may have more than {MAX_BUILTIN_CORNERS} vertices; "
                "lower the resolution in their params"
            )
        self.files: dict[str, bytes] = {}
        for mesh in meshes:
            self._only(mesh, ())
            if "file" in mesh.attrib:
                self._load(mesh, folder)
        self.asset_xml = "".join(ElementTree.tostring(mesh, "unicode") for mesh in meshes)
        for body in self._fixture.findall(".//body"):
            body.set("gravcomp", "1")  # so that it behaves alike with and without gravity

    @classmethod
    def read(cls, path: Path, name: str) -> "Geometry":
        return cls(decode_text(read_bytes(path, MAX_XML_BYTES, name), name), name, path.parent)

    def names(self, tag: str = "*") -> set[str]:
        found = (
            item for body in (self._fixture, self._tool) for item in body.iterfind(f".//{tag}")
        )
        return {item.attrib["name"] for item in found if "name" in item.attrib}

    def fixture_xml(self, without: Collection[str]) -> str:
        return _content(self._fixture, without)

    def tool_xml(self, without: Collection[str]) -> str:
        return _content(self._tool, without)

    def _parse(self, text: str) -> Element:
        if "<!DOCTYPE" in text:  # its entities can grow without bound
            raise self._error("must have no DOCTYPE")
        try:
            root = ElementTree.fromstring(text.lstrip())
        except ElementTree.ParseError as error:
            raise self._error(f"is not XML: {error}") from None
        if root.tag != "mujoco":
            raise self._error(f"must start with <mujoco>, but starts with <{root.tag[:40]}>")
        return root

    def _bodies(self, root: Element) -> tuple[Element, Element]:
        bodies = [b for world in root.findall("worldbody") for b in self._only(world, ("body",))]
        bodies.sort(key=lambda body: body.get("name", ""))
        if [body.attrib for body in bodies] != [{"name": "fixture"}, {"name": "tool"}]:
            raise self._error(
                '<worldbody> must hold <body name="fixture"> and <body name="tool">, with no other '
                "attributes; scene.toml places them"
            )
        return bodies[0], bodies[1]

    def _count(self, parent: Element, allowed: tuple[str, ...], depth: int = 1) -> int:
        if depth > MAX_DEPTH:
            raise TooLargeError(f"{self._name}: is nested more than {MAX_DEPTH} deep")
        total = 0
        for child in self._only(parent, allowed):
            copies = child.get("count", "").strip() if child.tag == "replicate" else "1"
            if not re.fullmatch(r"[0-9]{1,9}", copies):
                raise self._error(f"<replicate> needs a whole count, but has {copies[:40]!r}")
            total += int(copies) * (1 + self._count(child, allowed, depth + 1))
        return total

    def _only(self, parent: Element, allowed: tuple[str, ...]) -> list[Element]:
        for child in parent:
            if child.tag not in allowed:
                choices = ", ".join(f"<{tag}>" for tag in allowed) or "nothing"
                raise self._error(
                    f"<{child.tag[:40]}> is not supported; <{parent.tag}> may hold {choices}"
                )
        return list(parent)

    def _load(self, mesh: Element, folder: Path | None) -> None:
        given = mesh.attrib["file"].replace("\\", "/")
        path = None if folder is None else (folder / given).resolve()
        if path is None or folder is None or not path.is_relative_to(folder.resolve()):
            raise self._error(f"the mesh {given[:80]!r} must lie in the scene's folder")
        if path.suffix.lower() not in (".stl", ".obj"):
            raise self._error(f"the mesh {given[:80]!r} must be an STL or OBJ file")
        content = read_bytes(path, MAX_MESH_BYTES, f"{self._name}: the mesh {given[:80]!r}")
        # MuJoCo remembers a file by its name, which must therefore change with the content.
        key = hashlib.sha256(content).hexdigest()[:16] + path.suffix.lower()
        self.files[key] = content
        if sum(map(len, self.files.values())) > MAX_MESH_BYTES:
            raise TooLargeError(f"{self._name}: its meshes exceed {MAX_MESH_BYTES} bytes in all")
        mesh.attrib |= {"name": mesh.get("name", Path(given).stem), "file": key}

    def _error(self, problem: str) -> InvalidInputError:
        return InvalidInputError(f"{self._name}: {problem}")


def _builtin_corners(mesh: Element) -> float:
    """An upper bound. The first two params are the resolutions, or a sphere's subdivisions."""
    try:
        first, second, *_ = (
            abs(float(word)) for word in [*mesh.get("params", "").split(), "0", "0"]
        )
    except ValueError:
        return 0.0  # MuJoCo names the mistake
    if mesh.get("builtin") == "sphere":
        return 12.0 * math.pow(4.0, min(first, 20.0))
    return max(first, second) * max(first, second)


def _content(body: Element, without: Collection[str]) -> str:
    body = copy.deepcopy(body)
    for parent in list(body.iter()):
        parent[:] = [child for child in parent if child.get("name") not in without]
    return "".join(ElementTree.tostring(child, "unicode") for child in body)
