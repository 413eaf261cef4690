"""Where the firmware's files are on this computer, and where each goes on a board."""

from importlib.util import find_spec
from pathlib import Path

import pneumo_shared
from pneumo.errors import PneumoError


def firmware_root() -> Path:
    """Return the firmware of the checkout that pneumo runs from, or else the installed copy."""
    checkout = Path(pneumo_shared.__file__).parents[2] / "firmware"
    if (checkout / "pneumo_fw").is_dir():
        return checkout
    spec = find_spec("pneumo_firmware")
    if spec is None or not spec.submodule_search_locations:
        raise PneumoError("the firmware is missing from this installation; install pneumo again")
    return Path(next(iter(spec.submodule_search_locations)))


def firmware_files() -> dict[str, Path]:
    """Map each path on the board, without a leading slash, to its source file."""
    root = firmware_root()
    folders = {
        "lib": root / "drivers",
        "lib/pneumo_fw": root / "pneumo_fw",
        "lib/pneumo_shared": Path(pneumo_shared.__file__).parent,
    }
    files = {
        f"{place}/{path.relative_to(folder).as_posix()}": path
        for place, folder in folders.items()
        for path in sorted(folder.rglob("*.py"))
    }
    return files | {name: root / name for name in ("boot.py", "main.py")}


def firmware_sources() -> dict[str, bytes]:
    return {place: path.read_bytes() for place, path in firmware_files().items()}
