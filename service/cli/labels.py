"""Labels on the command line."""

from collections.abc import Iterable

from skills.errors import InvalidInputError


def parse_labels(given: Iterable[str] | None) -> dict[str, str]:
    labels: dict[str, str] = {}
    for text in given or ():
        key, _, value = text.partition("=")
        if not (key and value):
            raise InvalidInputError(f"{text[:100]!r} is not KEY=VALUE", "--label")
        if labels.setdefault(key, value) != value:
            raise InvalidInputError(f"{key[:100]!r} is given two values", "--label")
    return labels


def label_words(labels: Iterable[tuple[str, str]]) -> str:
    return ", ".join(f"{key}={value}" for key, value in sorted(labels))
