"""A link carries a console's bytes. It knows no lines and no commands, and it never waits."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    class Link(Protocol):
        def heard(self) -> bool:
            """Whether input is waiting. Asked once a tick, or on idle USB in every fourth."""

        def read(self) -> int:
            """Return the next byte, or -1 if none is waiting."""

        def write(self, data: bytes, start: int, stop: int) -> int:
            """Send what can go at once of `data[start:stop]`, and return how many bytes that is."""
