"""Every public name has a docstring in Google's style, and type hints that can be evaluated.

The walk starts from the names and members in `tests/support/surface.py`, and goes on to the records that their
fields hold.
The docstring of a field, a constant or a type alias is the string that follows it in the source.
"""

import ast
import dataclasses
import functools
import importlib
import inspect
import itertools
import re
import sys
import typing

import pytest
from pydantic import BaseModel

from tests.support.surface import BUILT_BY_USERS, MEMBERS, PACKAGES, PRICING, parts_of

HAVE_INTERNAL_FIELDS = {"Node"}  # only what MEMBERS lists is public


class Public(typing.NamedTuple):
    name: str
    module: str
    docstring: str | None
    annotated: object = None  # the class or function that carries its type hints
    is_called: bool = False


@pytest.fixture(scope="module")
def surface():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in PRICING if package.__name__ == "bnp_pricing" else package.__all__:
            found |= {(one.module, one.name): one for one in walk(name, getattr(package, name))}
    return list(found.values())


def test_the_walk_reaches_each_kind_of_name(surface):
    expected = {
        "read",
        "__version__",
        "Trip",
        "Trip.km",
        "Block.trips",
        "CCCV.olsen",
        "Record.replace",
        "Limit.per_trip",
        "Shortfall.kwh",
        "BlockVerdict.verdict",
        "Bay.existing",
    }
    assert expected <= {one.name for one in surface}


def test_every_public_name_has_a_docstring(surface):
    assert [f"{one.module}.{one.name}" for one in surface if not one.docstring] == []


def test_a_docstring_lists_exactly_the_parameters(surface):
    calls = [one for one in surface if one.is_called]
    listed = {one.name: listed_parameters(one.docstring or "") for one in calls}
    assert listed == {one.name: parameters_of(one.annotated) for one in calls}


def test_a_docstring_says_what_is_returned(surface):
    calls = [one for one in surface if one.is_called]
    returning = [one for one in calls if inspect.signature(one.annotated).return_annotation not in (None, "None")]
    assert [one.name for one in returning if not re.search(r"^(Returns|Yields):$", one.docstring or "", re.M)] == []


def test_type_hints_can_be_evaluated(surface):
    faults = {}
    for one in (one for one in surface if one.annotated):
        try:
            typing.get_type_hints(one.annotated)
        except (NameError, AttributeError, TypeError) as fault:
            faults[one.name] = str(fault)
    assert faults == {}


def walk(name, thing):
    if inspect.isclass(thing):
        yield from walk_class(thing)
    elif inspect.isfunction(thing):
        yield Public(name, thing.__module__, inspect.getdoc(thing), thing, is_called=True)
    else:
        module = module_that_assigns(name, thing)
        yield Public(name, module, assignments(source_of(module).body)[name])


def walk_class(kind, within=()):
    """The docstring is read from the source, because a class may inherit one or have one generated."""
    docstring = ast.get_docstring(definition_of(kind))
    yield Public(kind.__name__, kind.__module__, docstring, kind)
    fields = fields_of(kind)
    if kind.__name__ in BUILT_BY_USERS and not fields:
        yield Public(f"{kind.__name__}.__init__", kind.__module__, docstring, kind.__init__, is_called=True)
    for name in (*fields, *members_of(kind)):
        yield member_of(kind, name)
    for record in records_in(kind, fields):
        if record not in within:
            yield from walk_class(record, (*within, kind))


def members_of(kind):
    """What the docs name besides the fields. Of a protocol they name the call."""
    members = MEMBERS.get(kind.__name__, "").split()
    if hasattr(kind, "replace"):
        members.append("replace")
    if "__call__" in vars(kind):
        members.append("__call__")
    return members


def member_of(kind, name):
    """A field, property or method, named after the class that defines it."""
    for owner in filter(is_ours, kind.__mro__):
        full_name = f"{owner.__name__}.{name}"
        attributes = attributes_of(owner)
        member = vars(owner).get(name)
        if isinstance(member, property | functools.cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            return Public(full_name, owner.__module__, inspect.getdoc(getter), getter)
        if name in attributes:
            return Public(full_name, owner.__module__, attributes[name])
        if member is not None:
            method = getattr(owner, name)
            return Public(full_name, owner.__module__, inspect.getdoc(method), method, is_called=True)
    raise LookupError(f"{kind.__name__} has no member {name!r}")


def fields_of(kind):
    if kind.__name__ in HAVE_INTERNAL_FIELDS:
        names = ()
    elif issubclass(kind, BaseModel):
        names = kind.model_fields
    elif dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    else:
        names = getattr(kind, "_fields", ())
    return [name for name in names if not name.startswith("_")]


def records_in(kind, fields):
    try:
        hints = typing.get_type_hints(kind)
    except (NameError, AttributeError, TypeError):  # test_type_hints_can_be_evaluated reports it
        return []
    parts = [part for name in fields for part in parts_of(hints[name])]
    return [part for part in parts if inspect.isclass(part) and is_ours(part) and fields_of(part)]


def is_ours(kind):
    return kind.__module__.partition(".")[0] in PACKAGES


def parameters_of(function):
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    parameters = inspect.signature(function).parameters.values()
    return [stars.get(one.kind, "") + one.name for one in parameters if one.name != "self"]


def listed_parameters(docstring):
    section = docstring.partition("\nArgs:\n")[2].partition("\n\n")[0]
    return re.findall(r"^    (\*{0,2}\w+): \S", section, re.M)


@functools.cache
def source_of(module):
    return ast.parse(inspect.getsource(sys.modules[module]))


def definition_of(kind):
    classes = (node for node in ast.walk(source_of(kind.__module__)) if isinstance(node, ast.ClassDef))
    return next(node for node in classes if node.name == kind.__name__)


def module_that_assigns(name, thing):
    for module in list(sys.modules):
        holds_it = module.partition(".")[0] in PACKAGES and vars(sys.modules[module]).get(name) is thing
        if holds_it and name in assignments(source_of(module).body):
            return module
    raise LookupError(f"no module assigns {name!r}")


@functools.cache
def attributes_of(kind):
    """The docstring of each attribute that the class's `__init__` sets or its body declares."""
    body = definition_of(kind).body
    initialiser = next((node.body for node in body if getattr(node, "name", None) == "__init__"), [])
    return assignments(initialiser) | assignments(body)


def assignments(statements):
    """The string that follows each assigned name, or None."""
    docstrings = {}
    for statement, following in itertools.pairwise([*statements, None]):
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            is_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
            for name in assigned_names(statement):
                docstrings[name] = following.value.value if is_text else None
    return docstrings


def assigned_names(statement):
    for node in ast.walk(statement):
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.id if isinstance(node, ast.Name) else node.attr
