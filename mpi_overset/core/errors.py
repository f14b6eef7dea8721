"""The failures that a user can act on. Each carries its exit status."""

import difflib
from collections.abc import Iterable


class Failure(Exception):
    """Raised on every rank at once, with a message that stands without a traceback."""

    status = 1
    is_shared = False  # known to have reached every rank


class InputError(Failure):
    """A file, a setting or a grid that cannot be used."""

    status = 2


class OrphanError(Failure):
    """More orphans than `overset.max_orphans` allows."""

    status = 3


class DivergenceError(Failure):
    """The flow iteration broke down."""

    status = 4


class StoppedError(Failure):
    """A signal or the wall-time limit ended the run early. Its checkpoint is written, and a restart goes on from it."""

    status = 75


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest known one, or else the list."""
    names = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"did you mean '{names[nearest[0]]}'?"
    return "choose from " + ", ".join(list(names.values())[:24]) + (", ..." if len(names) > 24 else "")
