"""Print the case reference from the schema: python launch/tools/case_reference.py > docs/case.md"""

import dataclasses
import inspect
import typing

import yaml

from mpi_overset.case import grid_schema, schema
from mpi_overset.case.options import options_of, plain

INTRODUCTION = """\
# Case reference

A case is a YAML file. Keys and words may be in any letter case; so may a block's name, where only one fits. An unknown
or repeated key is refused with its line. `--set section.key=value` overrides any key, and reaches a list entry by its
number: `--set grids.2.translate=[0,0,0.1]`. A list of one may be written as its single value.

`launch/tools/case_reference.py` writes this page from the schema."""

SHARED = {grid_schema.Generator: ": any generator", grid_schema.Profile: ": an airfoil or a wing's section"}


def sections_in(hint):
    if dataclasses.is_dataclass(hint):
        return [hint]
    return [section for argument in typing.get_args(hint) for section in sections_in(argument)]


def words_in(hint):
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    return [word for argument in typing.get_args(hint) for word in words_in(argument)]


def default_of(field):
    if field.default is dataclasses.MISSING:
        return "required"
    if field.default in (None, ()) or dataclasses.is_dataclass(field.default):
        return ""
    return "`" + yaml.safe_dump([plain(field.default)], default_flow_style=True).strip()[1:-1] + "`"


def describe(section, title, known):
    """Print a section's own keys, and then the sections inside it. Keys that it inherits are printed once."""
    bases = [] if section is schema.Overset else section.__bases__
    inherited = {name for base in bases for name in options_of(base)}
    known.update(section.__bases__ if section is schema.Overset else [])
    for base in reversed(bases):
        if options_of(base) and base not in known:
            describe(base, title.split(":")[0] + SHARED.get(base, ""), known)
    known.add(section)
    print(f"\n## {title}\n\n{inspect.getdoc(section)}\n\n| Key | Default | Meaning |\n|---|---|---|")
    own = {name: entry for name, entry in options_of(section).items() if name not in inherited and name != "generate"}
    for name, (field, hint) in own.items():
        choices = " One of " + ", ".join(f"`{word}`" for word in words_in(hint)) + "." if words_in(hint) else ""
        print(f"| `{name}` | {default_of(field)} | {field.metadata['doc']}{choices} |")
    for name, (_, hint) in own.items():
        path = name if section is schema.Case else f"{title.split(':')[0].strip('`')}.{name}"
        for inner in sections_in(hint):
            kind = f": `generate: {inner.generate}`" if hasattr(inner, "generate") else ""
            if inner not in known:
                describe(inner, f"`{path}`{': `file`' if inner is grid_schema.FileGrid else kind}", known)


if __name__ == "__main__":
    print(INTRODUCTION)
    describe(schema.Case, "Top level", set())
