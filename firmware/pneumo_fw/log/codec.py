"""The two encodings inside records: varints, and runs of samples in Rice code.

A viper load from an array is unsigned on a 64-bit host and signed on the boards. Samples
therefore wait in offset binary, which reads the same on both.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

    # Viper knows these names itself, and takes any buffer for them.
    ptr8 = bytearray
    ptr32 = array[int]

OFFSET = const(0x800000)
_COST_LIMIT = const(1 << 29)
_WIDEST = const(26)  # A second difference of 24-bit samples, folded, fits in this many bits.

_RUN_OVERHEAD = const(10)


@micropython.viper
def put_varint(buffer: ptr8, at: int, value: int) -> int:
    """Write a non-negative number, seven bits a byte, and return the place after it."""
    while value > 0x7F:
        buffer[at] = value | 0x80
        value >>= 7
        at += 1
    buffer[at] = value
    return at + 1


@micropython.viper
def put_rows(buffer: ptr8, at: int, rows: ptr32, count: int, width: int) -> int:
    """Write `count` values as varints, each row's first as a folded step from the row before."""
    before = 0
    next_row = 0
    place = 0
    while place < count:
        value = rows[place]
        if place == next_row:
            step = value - before
            before = value
            value = (step << 1) ^ (step >> 31)
            next_row += width
        while value > 0x7F:
            buffer[at] = value | 0x80
            value >>= 7
            at += 1
        buffer[at] = value
        at += 1
        place += 1
    return at


@micropython.viper
def append(target: ptr32, at: int, source: ptr32, offset: int, count: int) -> int:
    """Copy `count` values to target[at:], with `offset` added, and return their end."""
    for place in range(count):
        target[at + place] = source[place] + offset
    return at + count


def choose_mode(samples: "array[int]", count: int) -> int:
    """Return the run's mode byte: first or second differences, and the width of a remainder."""
    first_cost = _cost(samples, count, 0)
    second_cost = _cost(samples, count, 1)
    cost = second_cost if second_cost < first_cost else first_cost
    # With 2^bits next below the mean, the unary parts add up to less than three bits a sample.
    bits = _WIDEST if cost == _COST_LIMIT else 0
    while bits < _WIDEST and cost >> bits + 1 >= count:
        bits += 1
    return bits if cost == first_cost else bits | 0x80


def most_bytes(count: int, mode: int) -> int:
    return _RUN_OVERHEAD + count * ((mode & 0x7F) + 3) // 8


def put_run(buffer: bytearray, at: int, samples: "array[int]", count: int, mode: int) -> int:
    """Write `count` samples, and return the place after them."""
    at = put_varint(buffer, at, count)
    buffer[at] = mode
    buffer[at + 1] = samples[0] & 0xFF
    buffer[at + 2] = samples[0] >> 8 & 0xFF
    buffer[at + 3] = samples[0] >> 16
    return _put_residuals(buffer, at + 4, samples, count, mode >> 7, mode & 0x7F)


@micropython.viper
def _cost(samples: ptr32, count: int, second: int) -> int:
    """Sum the folded first or second differences, up to _COST_LIMIT."""
    total = 0
    slope = 0
    place = 1
    while place < count:
        step = samples[place] - samples[place - 1]
        residual = step - slope
        if second:
            slope = step
        total += (residual << 1) ^ (residual >> 31)
        if total >= _COST_LIMIT:
            return _COST_LIMIT
        place += 1
    return total


@micropython.viper
def _put_residuals(
    buffer: ptr8, at: int, samples: ptr32, count: int, second: int, bits: int
) -> int:
    low_bit = at << 3
    high_bit = (at + (((count - 1) * bits + 7) >> 3)) << 3
    end = (high_bit + 3 * count + 7) >> 3
    while at < end:
        buffer[at] = 0
        at += 1
    slope = 0
    place = 1
    while place < count:
        step = samples[place] - samples[place - 1]
        residual = step - slope
        if second:
            slope = step
        folded = (residual << 1) ^ (residual >> 31)
        high_bit += folded >> bits
        buffer[high_bit >> 3] |= 1 << (high_bit & 7)
        high_bit += 1
        folded &= (1 << bits) - 1
        at = low_bit >> 3
        buffer[at] |= folded << (low_bit & 7)
        folded >>= 8 - (low_bit & 7)
        while folded:
            at += 1
            buffer[at] = folded
            folded >>= 8
        low_bit += bits
        place += 1
    return (high_bit + 7) >> 3
