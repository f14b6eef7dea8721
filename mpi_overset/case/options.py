"""How an option is declared, and how values read from a file become typed ones."""

import dataclasses
import functools
import math
import types
import typing
from collections.abc import Collection, Sequence
from typing import Any, Literal

from ..core.errors import InputError, suggest
from ..formats.lowlevel.numbers import parse_real


@dataclasses.dataclass(frozen=True)
class Entry:
    """A value as written, and where: text or None, a list of entries, or a dict of them."""

    value: Any
    where: str

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.where}: {key}: {problem}" if key else f"{self.where}: {problem}")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Section:
    """A group of keys in a case. A subclass declares each of its keys with `option`."""

    origin: str = dataclasses.field(default="", compare=False, repr=False)  # its file and line, for messages

    def problem(self) -> str | None:
        """What is wrong with these values taken together."""
        return None

    def with_written_keys(self, keys: Collection[str]) -> "Section":
        """With any default that depends on which keys the file gives, even at their usual values."""
        return self


def option(
    doc: str,
    default: Any = dataclasses.MISSING,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> Any:
    """Declare a key once: its meaning, its default and its limits. The reference page is written from these."""
    return dataclasses.field(default=default, metadata={"doc": doc, "above": above, "least": least, "most": most})


def with_default(section: type, key: str, default: Any) -> Any:
    """An inherited key, with a default of its own."""
    return dataclasses.field(default=default, metadata=options_of(section)[key][0].metadata)


@functools.cache
def options_of(section: type) -> dict[str, tuple[dataclasses.Field[Any], Any]]:
    """Each key of a section, with its field and its type."""
    hints = typing.get_type_hints(section)
    return {field.name: (field, hints[field.name]) for field in dataclasses.fields(section) if field.metadata}


def build(kind: Any, entry: Entry, key: str = "", limits: Any = None) -> Any:
    """Convert an entry to the annotated type `kind`, or say exactly what is wrong with it."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return _build_either(arguments, entry, key, limits)
    if origin is tuple:
        return _build_tuple(arguments, entry, key, limits)
    if dataclasses.is_dataclass(kind):
        return _build_section(kind, entry, key)
    if not isinstance(entry.value, str):
        raise entry.error(key, "needs a value" if entry.value is None else "takes a single value")
    if origin is Literal:
        words = {str(word).lower(): word for word in arguments}
        if entry.value.lower() not in words:
            raise entry.error(key, f"'{entry.value}' is not known; {suggest(entry.value, words)}")
        return words[entry.value.lower()]
    if kind is bool:
        if entry.value.lower() not in _TRUTHS:
            raise entry.error(key, f"must be true or false, not '{entry.value}'")
        return _TRUTHS[entry.value.lower()]
    return entry.value if kind is str else _build_number(kind, entry, key, limits or {})


_TRUTHS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)


def _build_number(kind: type, entry: Entry, key: str, limits: Any) -> Any:
    text = entry.value
    try:
        if "," in text:
            raise entry.error(key, f"'{text}' has a comma; write numbers with a decimal point and no separators")
        number = parse_real(text)
    except ValueError:
        raise entry.error(key, f"must be a number, not '{text}'") from None
    if not math.isfinite(number) or (kind is int and (number != int(number) or abs(number) > 2**53)):
        raise entry.error(key, f"must be a {'whole' if kind is int else 'finite'} number, not '{text}'")
    above, least, most = (limits.get(name) for name in ("above", "least", "most"))
    if above is not None and number <= above:
        raise entry.error(key, f"must be above {above:g}, not {text}")
    if least is not None and number < least:
        raise entry.error(key, f"must be at least {least:g}, not {text}")
    if most is not None and number > most:
        raise entry.error(key, f"must be at most {most:g}, not {text}")
    return kind(number)


def _build_tuple(arguments: Sequence[Any], entry: Entry, key: str, limits: Any) -> tuple[Any, ...]:
    if arguments[-1] is ...:
        if entry.value is None:
            return ()
        items = entry.value if isinstance(entry.value, list) else [entry]  # a list of one may be its single value
        return tuple(build(arguments[0], item, key, limits) for item in items)
    if not isinstance(entry.value, list) or len(entry.value) != len(arguments):
        raise entry.error(key, f"takes a list of {len(arguments)} values, such as {list(range(1, len(arguments) + 1))}")
    return tuple(build(kind, item, key, limits) for kind, item in zip(arguments, entry.value, strict=True))


def _build_either(kinds: Sequence[Any], entry: Entry, key: str, limits: Any) -> Any:
    if type(None) in kinds and entry.value is None:
        return None
    kinds = [kind for kind in kinds if kind is not type(None)]
    if len(kinds) == 1:
        return build(kinds[0], entry, key, limits)
    # Several kinds of section: the key `generate` tells them apart.
    by_generator = {getattr(kind, "generate", ""): kind for kind in kinds}
    name = ""  # the kind that has no such key
    if isinstance(entry.value, dict) and "generate" in entry.value:
        generators = tuple(name for name in by_generator if name)
        name = build(Literal[generators], entry.value["generate"], f"{key}.generate")
    return build(by_generator[name], entry, key)


def _build_section(kind: Any, entry: Entry, key: str) -> Any:
    known = options_of(kind)
    if not isinstance(entry.value, dict | None):
        raise entry.error(key, f"needs keys with values, such as '{next(iter(known))}: ...'")
    values = {}
    for name, item in (entry.value or {}).items():
        if name not in known:
            is_numeric = name.replace(".", "").isdigit()  # YAML reads {mach: 0,8} as having the key 8
            cure = "write decimals with a point" if is_numeric else suggest(name, known)
            raise item.error(key, f"unknown key '{name}'; {cure}")
        field, hint = known[name]
        values[name] = build(hint, item, f"{key}.{name}".lstrip("."), field.metadata)
    for name, (field, _) in known.items():
        if name not in values and field.default is dataclasses.MISSING:
            raise entry.error(key, f"'{name}' is missing ({field.metadata['doc'].rstrip('.')})")
    section = kind(origin=entry.where, **values).with_written_keys(values)
    if problem := section.problem():
        raise entry.error(key, problem)
    return section


def plain(value: Any) -> Any:
    """A section as dicts and lists, leaving out the keys that have no value."""
    if isinstance(value, Section):
        kind: type = type(value)
        items = {name: getattr(value, name) for name in options_of(kind)}
        return {name: plain(item) for name, item in items.items() if item is not None}
    return [plain(item) for item in value] if isinstance(value, tuple) else value
