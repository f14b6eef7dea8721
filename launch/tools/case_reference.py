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

# The titles of base classes whose keys several sections share.
SHARED = {grid_schema.Generator: ": any generator", grid_schema.Profile: ": an airfoil or a wing's section"}


def sections_in(hint):
    """The dataclasses in a type hint."""
    if dataclasses.is_dataclass(hint):
        return [hint]
    return [section for argument in typing.get_args(hint) for section in sections_in(argument)]


def words_in(hint):
    """The literal values in a type hint."""
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    return [word for argument in typing.get_args(hint) for word in words_in(argument)]


def default_of(field):
    if field.default is dataclasses.MISSING:
        return "required"
    if field.default in (None, ()) or dataclasses.is_dataclass(field.default):
        return ""
    return "`" + yaml.safe_dump([plain(field.default)], default_flow_style=True).strip()[1:-1] + "`"


def table_row(name, field, hint):
    meaning = field.metadata["doc"]
    if words := words_in(hint):
        meaning += " One of " + ", ".join(f"`{word}`" for word in words) + "."
    return f"| `{name}` | {default_of(field)} | {meaning} |"


def variant_of(section):
    """What tells a kind of entry in `grids` from the others, for its title."""
    if section is grid_schema.FileGrid:
        return ": `file`"
    if hasattr(section, "generate"):
        return f": `generate: {section.generate}`"
    return ""


def describe(section, title, printed):
    """Print a section's own keys, and then the sections inside it. Keys that it inherits are printed once."""
    heading = title.split(":")[0]
    bases = section.__bases__
    if section is schema.Overset:  # its base's keys are listed as its own, and `overset.meshes` refers to them
        printed.update(bases)
        bases = ()
    for base in reversed(bases):
        if options_of(base) and base not in printed:
            describe(base, heading + SHARED.get(base, ""), printed)
    printed.add(section)

    inherited = {name for base in bases for name in options_of(base)}
    own = {name: entry for name, entry in options_of(section).items() if name not in inherited and name != "generate"}
    print(f"\n## {title}\n\n{inspect.getdoc(section)}\n\n| Key | Default | Meaning |\n|---|---|---|")
    for name, (field, hint) in own.items():
        print(table_row(name, field, hint))
    for name, (_, hint) in own.items():
        path = name if section is schema.Case else f"{heading.strip('`')}.{name}"
        for inner in sections_in(hint):
            if inner not in printed:
                describe(inner, f"`{path}`{variant_of(inner)}", printed)


if __name__ == "__main__":
    print(INTRODUCTION)
    describe(schema.Case, "Top level", set())
