"""Every tuned number is explained, and some code reads it."""

import ast
import re
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

import pytest

from gwkit.matching import config

FILE = Path(config.__file__)
SECTIONS = {field.name: field.type for field in fields(config.Config)}


def read_fields(source):
    """The (section, field) pairs that the functions read: by a full path, an alias, or an annotated argument."""
    names, found = {kind.__name__: section for section, kind in SECTIONS.items()}, set()
    tree = ast.parse(source)
    methods = {each: names.get(node.name) for node in tree.body if isinstance(node, ast.ClassDef) for each in node.body}
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        aliases = {each.arg: names.get(each.annotation and ast.unparse(each.annotation)) for each in function.args.args}
        aliases["self"] = methods.get(function)
        for node in (node for node in ast.walk(function) if isinstance(node, ast.Assign)):
            sides = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
            aliases |= {ast.unparse(name): section_of(value) for name, value in zip(*sides, strict=False)}
        for node in (node for node in ast.walk(function) if isinstance(node, ast.Attribute)):
            found.add((section_of(node.value) or aliases.get(ast.unparse(node.value)), node.attr))
    return found


def section_of(node):
    path = re.fullmatch(r"(?:[\w.]+\.)?config\.(\w+)", ast.unparse(node))
    return path and path[1]


def test_each_has_a_docstring():
    kinds = {kind.__name__ for kind in SECTIONS.values()}
    bodies = [node.body for node in ast.parse(FILE.read_text()).body if getattr(node, "name", None) in kinds]
    assert len(bodies) == len(SECTIONS)
    for field, after in (each for body in bodies for each in pairwise([*body, None])):
        assert not isinstance(field, ast.AnnAssign) or isinstance(after, ast.Expr), field.target.id


def test_each_is_read():
    read = set().union(*(read_fields(path.read_text()) for path in FILE.parent.rglob("*.py")))
    assert {(section, field.name) for section, kind in SECTIONS.items() for field in fields(kind)} - read == set()


@pytest.mark.parametrize("line", ["return pair.nodes", "return pair.config.preparation.nodes", "x = pair; x.nodes"])
def test_an_attribute_of_the_same_name_is_no_reading(line):
    assert ("growth", "nodes") not in read_fields(f"def f(pair): {line}")
