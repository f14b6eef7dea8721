"""Fortran namelists as people write them, keeping each value's line so that a mistake can be placed."""

import bisect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ...core.errors import InputError
from .text import read_text

MAX_VALUES = 10_000  # in one list

_OPENING = re.compile(r"[ \t]*[$&](?P<name>[A-Za-z]\w*)")
_TOKEN = re.compile(
    r"""(?P<blank>\s+|!.*|(?<!\S)\#.*)
      | (?P<key>\$?[A-Za-z]\w*)\s*(?:\((?P<index>[^()\n]*)\))?\s*=
      | (?P<end>[$&]END\b|/|[$&](?![A-Za-z]))
      | (?P<opening>[$&]\w+)
      | (?P<comma>,)
      | (?:(?P<repeat>\d+)\*)?(?:'(?P<single>(?:[^'\n]|'')*)'|"(?P<double>(?:[^"\n]|"")*)"|(?P<word>[^\s,/!$&'"=]+))
    """,
    re.VERBOSE | re.IGNORECASE,
)


@dataclass
class Item:
    """The values of one key, as text; None where a place in the list was skipped."""

    where: str
    values: list[str | None] = field(default_factory=list)
    changed_at: str = ""  # where it is given again with another value, which holds, as in Fortran


@dataclass
class Group:
    name: str
    where: str
    items: dict[str, Item] = field(default_factory=dict)


def read(path: Path, may_repeat: bool = False) -> list[Group]:
    """Unless keys `may_repeat`, one that is given two different values is refused."""
    groups = parse(read_text(path), str(path))
    repeated = [(key, item) for group in groups for key, item in group.items.items() if item.changed_at]
    if repeated and not may_repeat:
        key, item = repeated[0]
        raise InputError(f"{item.changed_at}: {key} is given twice with different values; the first is at {item.where}")
    return groups


def parse(text: str, source: str) -> list[Group]:
    """Every group in order, with names and keys in capitals. Text between groups is passed over."""
    breaks = [match.start() for match in re.finditer("\n", text)]

    def where(at: int) -> str:
        return f"{source}, line {bisect.bisect_left(breaks, at) + 1}"

    groups = []
    at = 0
    while at < len(text):
        opening = _OPENING.match(text, at)
        if opening is None:
            at = text.find("\n", at) + 1 or len(text)
        elif opening["name"].upper() == "END":
            raise InputError(
                f"{where(at)}: this $END closes no group; a group opens with $NAME or &NAME, first on its line"
            )
        else:
            groups.append(Group(opening["name"].upper(), where(at)))
            at = _read_group(text, opening.end(), groups[-1], where)
    return groups


def _read_group(text: str, at: int, group: Group, where: Callable[[int], str]) -> int:
    """Fill a group, and return where its terminator ends."""
    key = ""
    place = 0  # in the key's list, of the next value
    after_value = False
    while at < len(text):
        token = _TOKEN.match(text, at)
        if token is None:
            problem = "a quote is not closed" if text[at] in "'\"" else f"'{text[at]}' has no key before it"
            raise InputError(f"{where(at)}: {problem}, in ${group.name}")
        if token["end"]:
            return token.end()
        if token["opening"]:
            break
        if token["key"]:
            key, place = _key_and_place(token)
            group.items.setdefault(key, Item(where(at)))
            after_value = False
        elif token["comma"]:
            if not after_value:  # a comma with no value before it skips a place
                place += 1
            after_value = False
        elif not token["blank"]:
            if not key:
                raise InputError(f"{where(at)}: '{token[0][:40]}' has no key before it, in ${group.name}")
            place = _add(group.items[key], key, place, token, where(at))
            after_value = True
        at = token.end()
    if at < len(text):
        reached = f"before {text[at:].split()[0][:20]} at {where(at).rpartition(', ')[2]}"
    else:
        reached = "before the file ends"
    raise InputError(f"{group.where}: ${group.name} has no terminator {reached}; end it with $END or /")


def _key_and_place(token: re.Match[str]) -> tuple[str, int]:
    """A key, and the place in its list at which its values start: IBTYP(3) = ... starts at 2."""
    key = token["key"].lstrip("$").upper()
    start = (token["index"] or "1").split(":")[0].replace(" ", "") or "1"
    if start.isdecimal() and len(start) < 6 and int(start) >= 1:
        return key, int(start) - 1
    return f"{key}({start})", 0  # no list that we read has such subscripts, so each element is kept apart


def _add(item: Item, key: str, place: int, token: re.Match[str], where: str) -> int:
    """Put a value, or a repeated one such as 3*1.0, in a list. Returns the next place."""
    word = token["word"]
    repeat = token["repeat"] or "1"
    value: str | None = word
    if word is None:
        value = token["single"].replace("''", "'") if token["double"] is None else token["double"].replace('""', '"')
    elif token["repeat"] is None and word.endswith("*") and word[:-1].isdecimal():
        value = None  # 3* skips three places
        repeat = word[:-1]
    if len(repeat) > 6 or place + int(repeat) > MAX_VALUES:
        raise InputError(f"{where}: {key} has more values than the limit of {MAX_VALUES:,}")
    stop = place + int(repeat)
    item.values += [None] * (stop - len(item.values))
    if value is None:  # skipped places keep what they had
        return stop
    if any(old not in (None, value) for old in item.values[place:stop]):
        item.changed_at = where
    item.values[place:stop] = [value] * int(repeat)
    return stop
