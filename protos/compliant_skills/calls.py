"""A service's calls by name, with keywords for their requests and our own errors."""

from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any

from compliant_skills.connection import Connection
from compliant_skills.errors import explained


class Calls:
    def __init__(self, stub: Any, messages: ModuleType, connection: Connection) -> None:
        self.stub = stub(connection.channel)
        self._messages = messages
        self._connection = connection

    def __call__(self, method: str, /, **fields: Any) -> Any:
        with explained(self._connection.address):
            request = getattr(self._messages, f"{method}Request")(**fields)
            return getattr(self.stub, method)(request)

    def features(self) -> Sequence[str]:
        with explained(self._connection.address):
            return self._connection.features().features

    def pages(self, method: str, entries: str, /, **fields: Any) -> Iterator[Any]:
        token = ""
        while True:
            page = self(method, page_token=token, **fields)
            yield from getattr(page, entries)
            if not (token := page.next_page_token):
                return

    def joined(self, method: str, /, **fields: Any) -> bytes:
        """The file that a stream gives in parts."""
        with explained(self._connection.address):
            return b"".join(part.data for part in self(method, **fields))
