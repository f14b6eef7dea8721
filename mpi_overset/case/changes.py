"""How one case differs from another, in the words of `--set`."""

import json
from collections.abc import Iterator
from typing import Any

from .options import plain
from .schema import Case


def changes(before: Case, after: Case) -> dict[str, str]:
    """By key, such as 'bodies.1.mass': 'bodies.1.mass was 2, and is 3'."""
    found = _differences("", plain(before), plain(after))
    return {key: f"{key} was {_shown(old)}, and is {_shown(new)}" for key, old, new in found}


def _differences(key: str, old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(f"{key}.{name}".lstrip("."), old.get(name), new.get(name))
    elif _are_sections(old) and _are_sections(new) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True), 1):
            yield from _differences(f"{key}.{number}", *pair)
    elif old != new:
        yield key, old, new


def _are_sections(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _shown(value: Any) -> str:
    if _are_sections(value):
        return f"a list of {len(value)}"
    return "not set" if value is None else "set" if isinstance(value, dict) else json.dumps(value, ensure_ascii=False)
