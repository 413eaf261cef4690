"""Compiling firmware to .mpy, which spares the board the heap and the time to compile it."""

import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pneumo.errors import PneumoError

# In the order of the architecture codes in `sys.implementation._mpy`.
ARCHITECTURES = (
    None,
    "x86",
    "x64",
    "armv6",
    "armv6m",
    "armv7m",
    "armv7em",
    "armv7emsp",
    "armv7emdp",
    "xtensa",
    "xtensawin",
    "rv32imc",
)


def architecture(mpy: int) -> str | None:
    """Name the native code that a board runs, from its `sys.implementation._mpy`."""
    code = mpy >> 10 & 0xF
    return ARCHITECTURES[code] if code < len(ARCHITECTURES) else None


def compile_library(files: Mapping[str, bytes], arch: str) -> dict[str, bytes]:
    """Return the files with those in lib/ compiled. A board runs main.py only as source."""
    result = {}
    for place, source in files.items():
        if place.startswith("lib/"):
            compiled = place.removesuffix(".py") + ".mpy"
            # A board keeps this name and the module's path. If they are one, it saves heap.
            result[compiled] = compile_source(source, "/" + compiled, arch)
        else:
            result[place] = source
    return result


@cache
def compile_source(source: bytes, name: str, arch: str) -> bytes:
    """`name` is the file name that the board shows in tracebacks."""
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in.py"), Path(folder, "out.mpy")
        given.write_bytes(source)
        # Line numbers would take heap on the board; `pneumo flash --source` keeps them.
        words = [f"-march={arch}", "-O3", "-s", name, "-o", str(made), str(given)]
        with mpy_cross.run(*words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            said = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            raise PneumoError(f"{name} does not compile for {arch}: {' '.join(said.split())}")
        return made.read_bytes()


def why_not_compiled(mpy: int) -> str | None:
    """Say why this computer cannot make .mpy files for such a board, or None if it can."""
    if find_spec("mpy_cross") is None:
        return "mpy-cross is not installed (pip install mpy-cross)"
    arch = architecture(mpy)
    if arch is None:
        return "mpy-cross does not know the board's architecture"
    probe = compile_source(b"@micropython.viper\ndef probe():\n    pass\n", "probe.py", arch)
    ours, theirs = (probe[1], probe[2] & 3), (mpy & 0xFF, mpy >> 8 & 3)
    if ours != theirs:
        return "mpy-cross makes .mpy {}.{} and the board takes {}.{}".format(*ours, *theirs)
    return None
