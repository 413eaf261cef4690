"""The signal path: samples in, rows out. It knows no chip, and allocates nothing once built."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Protocol

    class Table(Protocol):
        """Where result rows go. A row is reused, so `add` must copy what it keeps."""

        def add(self, row: array) -> None: ...
