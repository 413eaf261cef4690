"""Lines of JSON to and from the host's half of the radio, through two named pipes."""

import json
import select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..board import Board


class Wire:
    """Only a served board has the pipes. Any other advertises, but nobody can connect."""

    def __init__(self, board: "Board") -> None:
        self._poll = select.poll()
        self._out = None
        if board.plan["speed"]:
            self._out = board.open_scratch("from_radio", "wb")
            self._in = board.open_scratch("to_radio", "rb")
            self._poll.register(self._in, select.POLLIN)

    def tell(self, *message: "Any") -> None:
        if self._out:
            self._out.write(json.dumps(message) + "\n")

    def hear(self) -> "Any":
        """Return the next message, or None."""
        for _ in self._poll.ipoll(0):
            return json.loads(self._in.readline() or "null")
        return None
