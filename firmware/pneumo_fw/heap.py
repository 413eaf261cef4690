"""Keeping the heap small and quick."""

import gc
import sys

from micropython import const

_WIDE_WORDS = const(2048)
_FRAME_WORDS = const(24)
_MOST_PLUGS = const(4096)
_SELDOM = const(
    (
        "pneumo_fw.console.configuring",
        "pneumo_fw.console.fetching",
        "pneumo_fw.console.seldom",
        "pneumo_fw.console.status",
        "pneumo_fw.settings",
        "pneumo_shared.boards",
        "pneumo_shared.calibration",
        "pneumo_shared.config",
        "pneumo_shared.pins",
    )
)


def tidy() -> int:
    """Collect garbage, plug the holes that this leaves, and return the bytes that are free.

    The plugs are garbage too, which `gc.mem_free` would count as used.
    """
    gc.collect()
    free_bytes = gc.mem_free()
    try:
        plug(_WIDE_WORDS)
    except MemoryError:  # A heap this full is slow, but still works.
        pass
    return free_bytes


def plug(words: int = _FRAME_WORDS) -> None:
    """Fill with garbage every hole below the first place that has room for so many words.

    MicroPython takes the frame of each larger function from the heap, and searches for room from
    the first free block on. With a hole near the bottom, that costs an RP2040 some 30000 cycles
    a call, which is more than all the work that the firmware does. Any list or dict that grows
    leaves such a hole, so this is called once a second.
    """
    room = id((None,) * words)
    for _ in range(_MOST_PLUGS):
        if id(object()) > room:
            return


def unload() -> None:
    """Free the code that is seldom needed, such as the config's rules. It is imported anew."""
    for name in _SELDOM:
        if sys.modules.pop(name, None):
            package, module = name.rsplit(".", 1)
            delattr(sys.modules[package], module)
