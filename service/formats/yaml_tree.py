"""YAML or JSON as a bounded tree that knows its lines.

Scalars stay text, so that the reader, which knows each field's type, decides what `no`, `1e-3` and
`007` mean.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from skills.errors import InvalidInputError, SkillError, TooLargeError

MAX_DEPTH = 32
MAX_VALUES = 200_000  # once aliases are expanded
_CHARACTERS_PER_VALUE = 32  # long text counts as many values, or aliases could multiply it
_TOO_DEEP = f"is nested more than {MAX_DEPTH} deep"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_STARTS_AS_JSON = re.compile(r"\s*(?:\{|//|/\*)")
_JSON_PARTS = re.compile(
    r"""
    (?P<text>"(?:[^"\\\n]|\\.)*+"?)
    | (?<![^\s,\[\]{}"\d]) (?P<comment>//.* | /\*(?s:.*?)(?:\*/|\Z))
    | (?<!\S) \#.* | '[^'\n]*+'?
    """,
    re.VERBOSE,
)
_HINTS = (
    ("\t", "indent with spaces, not tabs"),
    ("\xa0", "replace the no-break space with a plain one"),
    ("“”„‘’", "use straight quotes"),
    ("`", "remove the Markdown fence"),
)


@dataclass(slots=True)
class Node:
    """Text, a list, or a mapping as a list of (key, value) in `pairs`."""

    line: int
    text: str | None = None
    quoted: bool = False
    items: list["Node"] | None = None
    pairs: list[tuple["Node", "Node"]] | None = None
    size: int = 1
    height: int = 1


def at_line(error: SkillError, name: str, line: int) -> SkillError:
    return type(error)(f"{name}, line {line}: {error}")


def parse_tree(text: str, name: str) -> Node:
    """The one document in the text. Errors start with `name` and the line."""
    if _STARTS_AS_JSON.match(text):
        text = _JSON_PARTS.sub(_json_part_as_yaml, text, count=2 * MAX_VALUES).replace("\t", " ")
    if unfit := yaml.reader.Reader.NON_PRINTABLE.search(text):
        problem = f"holds the control character U+{ord(unfit[0]):04X}"
        raise at_line(InvalidInputError(problem), name, text.count("\n", 0, unfit.start()) + 1)
    builder = _Builder(yaml.parse(text, Loader=_LOADER))
    try:
        return builder.document()
    except SkillError as error:
        raise at_line(error, name, builder.line) from None
    except yaml.MarkedYAMLError as error:
        lines = text.rstrip().split("\n")
        line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
        if "nesting depth" in str(
            error.problem
        ):  # the scanner looks ahead, and may get there first
            raise at_line(TooLargeError(_TOO_DEEP), name, line + 1) from None
        problem = f"is not YAML or JSON: {error.problem}"
        if error.context_mark and error.context_mark.line < line:
            problem += f" {error.context} from line {error.context_mark.line + 1}"
        near = set("".join(lines[max(line - 1, 0) : line + 1]))  # it is often noticed a line late
        problem += "".join(f"; {hint}" for marks, hint in _HINTS if near & set(marks))
        raise at_line(InvalidInputError(problem), name, line + 1) from None


def _json_part_as_yaml(part: re.Match[str]) -> str:
    """YAML 1.1 reads JSON, except for surrogate pairs and the comments that editors allow."""
    if part["comment"]:
        if part[0].startswith("/*") and not part[0].endswith("*/"):
            return part[0]
        return " " + "\n" * part[0].count("\n")
    if not part["text"] or (part[0].isascii() and part[0].isprintable() and "\\" not in part[0]):
        return part[0]
    try:
        text = json.loads(part[0], strict=False)
    except ValueError:
        return part[0]
    return '"' + re.sub(r"[^ !#-\[\]-~]", lambda unsafe: f"\\U{ord(unsafe[0]):08x}", text) + '"'


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.line = 1
        self._events = events
        self._anchors: dict[str, Node] = {}
        self._values = 0

    def document(self) -> Node:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 1)
                if node.text == "":  # a stray `---`
                    continue
                if found is not None:
                    self.line = node.line
                    raise InvalidInputError("a second document starts here; keep one in a file")
                found = node
        if found is None:
            self.line = 1
            raise InvalidInputError("the file is empty")
        return found

    def _node(self, event: Any, depth: int) -> Node:
        self.line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                name = str(event.anchor)[:60]
                raise InvalidInputError(f"*{name} names no finished &{name} above")
            node = self._anchors[event.anchor or ""]
            self._count(node.size, depth + node.height - 1)
            return node
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise InvalidInputError(f"tags such as {event.tag[:60]!r} are not read")
        node = Node(self.line)
        if isinstance(event, yaml.ScalarEvent):
            node.text, node.quoted = event.value, bool(event.style or event.tag)
            node.size += len(event.value) // _CHARACTERS_PER_VALUE
        self._count(node.size, depth)
        if node.text is None:
            self._fill(node, isinstance(event, yaml.MappingStartEvent), depth)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _fill(self, node: Node, mapping: bool, depth: int) -> None:
        children = []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            children.append(self._node(event, depth + 1))
        node.size += sum(child.size for child in children)
        node.height += max((child.height for child in children), default=0)
        if mapping:
            node.pairs = list(zip(children[::2], children[1::2], strict=True))
        else:
            node.items = children

    def _count(self, values: int, depth: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise TooLargeError(f"holds more than {MAX_VALUES} values, with aliases expanded")
        if depth > MAX_DEPTH:
            raise TooLargeError(_TOO_DEEP)
