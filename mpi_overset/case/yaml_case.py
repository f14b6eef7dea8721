"""Read and write cases as YAML. Scalars stay text until the schema says what they are."""

import dataclasses
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import InputError
from ..formats.lowlevel.text import read_text
from .options import Entry, Section, build, options_of, plain
from .schema import FORMAT, Case

MAX_VALUES = 1_000_000  # once aliases are expanded
MAX_DEPTH = 20
_TITLE = re.compile(r"\A(\s*)(?=[^\s#{%-](?:(?!:\s).)*\n)")  # a first line that is no key
_PATH_KEYS = ("file", "map", "start", "table")  # and any key that ends in _file


def load(path: Path, overrides: Mapping[str, str]) -> Case:
    """The case in a file. `overrides` maps dotted keys to YAML text; files that it names are relative to the case."""
    root = parse(_TITLE.sub(r"\1#", read_text(path), count=1), str(path))
    if not isinstance(root.value, dict):
        raise InputError(f"{path}: this is not a case; a case is YAML with at least the key 'grids'")
    return resolve(root, path, overrides)


def resolve(root: Entry, path: Path, overrides: Mapping[str, str], notes: Sequence[str] = ()) -> Case:
    """The typed case from the entries of a file at `path`, with the overrides applied and its paths made absolute."""
    for key, text in overrides.items():
        where = f"--set {key}={text}"
        root = _override(root, key.lower().split("."), parse(text, where, numbered=False))
    version = build(int, root.value["format"], "format") if "format" in root.value else FORMAT
    if version > FORMAT:
        raise InputError(f"{path}: case format {version} is newer than this release reads ({FORMAT}); upgrade")
    case = build(Case, root)
    return dataclasses.replace(_anchor(case, path.parent), origin=str(path), notes=tuple(notes))


def dump(case: Case) -> str:
    return yaml.safe_dump(plain(case), sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


def _anchor(section: Any, folder: Path) -> Any:
    """Make paths absolute, so that the case means the same wherever it is written again."""
    if isinstance(section, tuple):
        return tuple(_anchor(item, folder) for item in section)
    if not isinstance(section, Section):
        return section
    kind: type = type(section)
    changes = {}
    for key in options_of(kind):
        value = getattr(section, key)
        if value and (key in _PATH_KEYS or key.endswith("_file")):
            changes[key] = _absolute(value, folder, section.origin)
        else:
            changes[key] = _anchor(value, folder)
    return dataclasses.replace(section, **changes)


def _absolute(name: str, folder: Path, origin: str) -> str:
    if "\0" in name:
        raise InputError(f"{origin}: a file name cannot hold a null character")
    file = folder / os.path.expanduser(name)
    if not os.path.exists(file) and "\\" in name:  # written on Windows
        file = folder / name.replace("\\", "/")
    return str(file.absolute())


def parse(text: str, source: str, numbered: bool = True) -> Entry:
    """YAML text as entries. Each knows its source, and also its line if they are `numbered`."""

    def where(mark: Any) -> str:
        return f"{source}, line {mark.line + 1}" if numbered and mark else source

    sizes: dict[int, int] = {}

    def size(node: Any, depth: int) -> int:
        """The number of values in a node once its aliases are expanded, found without expanding them."""
        if depth <= MAX_DEPTH and id(node) not in sizes:
            sizes[id(node)] = 1 + sum(size(child, depth + 1) for child in _children(node))
        if depth > MAX_DEPTH or sizes[id(node)] > MAX_VALUES:
            raise InputError(
                f"{where(node.start_mark)}: aliases or nesting exceed the limits of {MAX_VALUES:,} values, "
                f"{MAX_DEPTH} deep"
            )
        return sizes[id(node)]

    def convert(node: Any, depth: int, place: str) -> Entry:
        size(node, depth)
        if isinstance(node, yaml.ScalarNode):
            return Entry(None if node.tag.endswith(":null") else node.value, place)
        if isinstance(node, yaml.SequenceNode):
            return Entry([convert(item, depth + 1, where(item.start_mark)) for item in node.value], place)
        merged: dict[str, Entry] = {}
        items: dict[str, Entry] = {}
        for key, value in node.value:
            item = convert(value, depth + 1, where(key.start_mark))
            name = key.value.lower() if isinstance(key.value, str) else "?"
            if name == "<<" and isinstance(item.value, dict):
                merged |= item.value
            elif name in items:
                raise item.error("", f"the key '{name}' is given twice; the first is at {items[name].where}")
            else:
                items[name] = item
        return Entry(merged | items, place)

    if len(text) > MAX_VALUES and _fewest_values(text) > MAX_VALUES:
        raise InputError(f"{source[:200]}: it holds more than the limit of {MAX_VALUES:,} values; shorten its lists")
    try:
        node = yaml.compose(text.expandtabs(2), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        context = f" ({error.context} from {where(error.context_mark)})" if error.context and error.context_mark else ""
        raise InputError(
            f"{where(error.problem_mark)}: not valid YAML: {error.problem}{context}. Check indentation and brackets"
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None
    return Entry(None, source) if node is None else convert(node, 0, source)


def _children(node: Any) -> list[Any]:
    if isinstance(node, yaml.MappingNode):
        return [value for _, value in node.value]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _fewest_values(text: str) -> int:
    """A quick count, by the marks between values. The parser would take a minute over a million of them."""
    text = re.sub(r"(?<!\S)#.*", "", text)
    block_items = len(re.findall(r"(?m)(?<!\S)-\s|^[ \t]*\w+:\s", text))
    flow_items = len(re.findall(r"[,\[{](?!\s*[\]}])", text))
    return 1 + block_items + flow_items


def _override(entry: Entry, keys: list[str], value: Entry) -> Entry:
    """The entry, with `value` put at the place that a dotted key's parts lead to."""
    if not keys:
        return value
    key, *rest = keys
    if isinstance(entry.value, list):
        if not key.isdecimal() or not 1 <= int(key) <= len(entry.value):
            raise value.error("", f"'{key}' must be the number of an entry in the list, from 1 to {len(entry.value)}")
        items = list(entry.value)
        items[int(key) - 1] = _override(items[int(key) - 1], rest, value)
        return Entry(items, entry.where)
    if isinstance(entry.value, str):
        raise value.error("", f"there is no '{key}' inside a single value")
    section = dict(entry.value or {})
    section[key] = _override(section.get(key, Entry(None, value.where)), rest, value)
    return Entry(section, entry.where)
