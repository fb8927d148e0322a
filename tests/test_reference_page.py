"""docs/reference.md names every public function, class, argument, option and field."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import typing
from pathlib import Path

import pytest

import conelcp

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^#+ ([^\n]*)\n(.*?)(?=^#|\Z)", PAGE, re.MULTILINE | re.DOTALL))
ANCHORS = {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-"): title for title in SECTIONS}
MODULES = ["", *(m.name for m in pkgutil.iter_modules(conelcp.__path__) if m.name[0] != "_")]
# Users receive these, and never construct them.
NOT_CONSTRUCTED = {
    "ConicDerivative",
    "Derivative",
    "contact.FrictionDerivative",
    "contact.GlobalFrictionDerivative",
    "Failure",
    "Status",
}
# Its members are the interface of another package.
DRIVEN_BY_OTHERS = {"cvxpy.ConeLCP"}


def documented_words(title, seen=()):
    """The words in code spans of a section, and of the sections that it links to."""
    text = SECTIONS[title]
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]*)`", text))))
    for anchor in re.findall(r"\]\(#([^)]*)\)", text):
        if ANCHORS[anchor] not in seen:
            words |= documented_words(ANCHORS[anchor], (*seen, title))
    return words


def arguments(function):
    for parameter in inspect.signature(function).parameters.values():
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            yield from typing.get_args(parameter.annotation)[0].__annotations__
        elif parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield parameter.name


def public_words(name, thing):
    if not inspect.isclass(thing):
        return set(arguments(thing))
    words = set()
    if dataclasses.is_dataclass(thing):
        words |= {field.name for field in dataclasses.fields(thing)}
    elif name not in NOT_CONSTRUCTED and not issubclass(thing, Exception):
        words |= set(arguments(thing))
    for owner in thing.__mro__:
        if owner.__module__.startswith("conelcp"):
            for member, value in vars(owner).items():
                if member[0] != "_":
                    words |= {member, *(arguments(value) if inspect.isfunction(value) else ())}
    return {word for word in words if word[0] != "_"} - {"self"}


@pytest.mark.parametrize("module_name", MODULES)
def test_the_reference_is_complete(module_name):
    module = pytest.importorskip(f"conelcp.{module_name}".rstrip("."), exc_type=ImportError)
    missing = {}
    for short in module.__all__:
        name = f"{module_name}.{short}".lstrip(".")
        titles = [title for title in SECTIONS if f"`{name}`" in title]
        assert len(titles) == 1, f"{name} needs one heading"
        if name not in DRIVEN_BY_OTHERS:
            missing[name] = public_words(name, getattr(module, short)) - documented_words(titles[0])
    assert {name: words for name, words in missing.items() if words} == {}


def test_the_reference_names_nothing_that_is_gone():
    for name in re.findall(r"`([^`]*)`", " ".join(SECTIONS)):
        module, _, short = f"conelcp.{name}".rpartition(".")
        if module.rpartition(".")[2] in MODULES[1:]:
            pytest.importorskip(module, exc_type=ImportError)
        assert short in importlib.import_module(module).__all__
