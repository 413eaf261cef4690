"""The board's rules for a config, raising the host's InputError."""

from typing import Any

from pneumo.errors import InputError
from pneumo_shared.config import validate


def checked(raw: Any, name: str = "config") -> dict[str, Any]:
    """Return the config with its defaults filled in, or raise an error that starts with `name`."""
    try:
        return validate(raw)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
