"""A folder that holds one file a channel."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pneumo.errors import InputError
from pneumo.formats.archives import unpacked_name
from pneumo.formats.channels import names, units
from pneumo.formats.source import Source
from pneumo.formats.timing.joining import join

_ALIKE = 0.8


def named_after(path: Path, source: Source) -> Source:
    """Give a file's only channel the file's name, if that says more than its own."""
    if len(source.columns) != 1 or not names.is_generic(source.columns[0].name):
        return source
    column = source.columns[0]
    name, unit = units.split_unit(stem(path))
    return replace(source, columns=[replace(column, name=name, unit=column.unit or unit)])


def stem(path: Path) -> str:
    return Path(unpacked_name(path)).stem


def refuse_repeats(sources: Mapping[Path, Source]) -> None:
    """Stop at two files with the same several channels: they are recordings, not channels."""
    seen: dict[frozenset[str], Path] = {}
    for path, source in sources.items():
        key = frozenset(column.name for column in source.columns)
        if len(source.columns) > 1 and seen.setdefault(key, path) != path:
            raise InputError(
                f"it holds several recordings, such as {seen[key].name} and {path.name}, and not "
                "one file a channel; name the files themselves"
            )


def merge(sources: Mapping[Path, Source], notes: list[str]) -> Source:
    """Join the files' columns, and number them through."""
    kinds = " and ".join(sorted({source.format for source in sources.values()}))
    named = {path.name: named_after(path, source) for path, source in sources.items()}
    joined = join(f"folder of {kinds}", named)
    if not all(source.rest.start_time for source in named.values()):
        notes = [*notes, *_unequal_lengths(named)]
    columns = [replace(column, number=n) for n, column in enumerate(joined.columns, 1)]
    rest = replace(joined.rest, warnings=(*notes, *joined.rest.warnings))
    return replace(joined, columns=columns, rest=rest)


def _unequal_lengths(sources: Mapping[str, Source]) -> list[str]:
    """Without dates, only their lengths can show that files do not belong together."""
    lengths_s = {
        name: source.duration_s
        for name, source in sources.items()
        if any(names.suggest(column.name, column.unit) for column in source.columns)
    }
    ranked = sorted(lengths_s, key=lengths_s.__getitem__)
    if not ranked or lengths_s[ranked[0]] >= _ALIKE * lengths_s[ranked[-1]]:
        return []
    short, long = (f"{name} ({lengths_s[name]:.0f} s)" for name in (ranked[0], ranked[-1]))
    return [f"joined {short} and {long}; if they are not one recording, name the file itself"]
