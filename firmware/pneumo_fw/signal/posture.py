"""Posture and movement, from one accelerometer frame a second."""

from array import array

from micropython import const

from pneumo_shared import detector as rules
from pneumo_shared.postures import UNKNOWN

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from pneumo_fw.signal import Table


class PostureTracker:
    """Adds a row to `table` whenever `posture` or `moving` changes.

    `head` and `front` name the chip's axes that point to the head and out of the chest, as "+y".
    """

    def __init__(self, head: str, front: str, table: "Table") -> None:
        if head not in rules.AXES or front not in rules.AXES or head[1] == front[1]:
            raise ValueError("head and front must be two axes like +y, not %r, %r" % (head, front))
        self._upward = _upward_axes(rules.AXES.index(head), rules.AXES.index(front))
        self._table = table
        self._row = array("i", [0] * len(rules.POSTURE_FIELDS))
        self._along_mg = [0] * (len(rules.AXES) + 1)
        self._moving_frames = 0
        self.posture = UNKNOWN
        self.moving = False
        self.restart(0)

    def restart(self, index: int) -> None:
        """Say that the next frame has this index. The posture stands until frames deny it."""
        self._index = index
        self._candidate = UNKNOWN
        self._candidate_frames = 0

    def process(self, x: int, y: int, z: int, movement: int) -> None:
        """Take one frame: the mean acceleration and the movement, in mg."""
        self._load(x, y, z)
        posture = self._settle(self._challenger())
        if movement >= rules.MOVING_MG:
            self._moving_frames = rules.MOVING_FRAMES
        elif self._moving_frames:
            self._moving_frames -= 1
        moving = self._moving_frames > 0
        if posture != self.posture or moving != self.moving:
            self.posture = posture
            self.moving = moving
            row = self._row
            row[0] = self._index
            row[1] = posture
            row[2] = moving
            self._table.add(row)
        self._index += 1

    def _load(self, x: int, y: int, z: int) -> None:
        along = self._along_mg
        along[0] = x
        along[1] = y
        along[2] = z
        along[3] = -x
        along[4] = -y
        along[5] = -z

    def _challenger(self) -> int:
        """Return the posture that clearly fits better than the present one, or UNKNOWN."""
        # At rest the chip reads +1 g along whichever direction points up.
        along = self._along_mg
        upward = self._upward
        best = UNKNOWN
        best_mg = along[upward[self.posture]] + rules.POSTURE_MARGIN_MG - 1
        if max(along) <= best_mg:  # the usual case, so it is made cheap
            return UNKNOWN
        for posture in range(1, len(upward)):
            if along[upward[posture]] > best_mg:
                best = posture
                best_mg = along[upward[posture]]
        return best if best_mg >= rules.POSTURE_LEAST_MG else UNKNOWN

    def _settle(self, challenger: int) -> int:
        """Return the posture after this frame. Only the very first is taken at once."""
        if challenger != self._candidate:
            self._candidate = challenger
            self._candidate_frames = 0
        if challenger == UNKNOWN:
            return self.posture
        self._candidate_frames += 1
        if self.posture == UNKNOWN or self._candidate_frames >= rules.POSTURE_FRAMES:
            return challenger
        return self.posture


def _upward_axes(head: int, front: int) -> "tuple[int, ...]":
    """For each posture code, the place in AXES of the axis that then points up."""
    # Left is head x front: the third axis, reversed once for each swap or minus sign.
    reversals = head // 3 + front // 3 + ((front - head) % 3 == 2)
    left = 3 - head % 3 - front % 3 + 3 * (reversals % 2)
    return (len(rules.AXES), front, (left + 3) % 6, left, (front + 3) % 6, head)
