"""Every tuned number is explained, and changes what some match does."""

import ast
from pathlib import Path

from gwkit.matching import config

FOLDER = Path(config.__file__).parent
CLASSES = [
    node
    for node in ast.parse(Path(config.__file__).read_text()).body
    if isinstance(node, ast.ClassDef) and node.name.endswith("Settings")
]
FIELDS = [
    (node.name, field.target.id, after)
    for node in CLASSES
    for field, after in zip(node.body, [*node.body[1:], None], strict=True)
    if isinstance(field, ast.AnnAssign)
]


def test_each_has_a_docstring():
    assert FIELDS
    assert [name for _, name, after in FIELDS if not isinstance(after, ast.Expr)] == []


def test_each_is_read():
    source = "".join(path.read_text() for path in FOLDER.rglob("*.py"))
    assert [name for _, name, _ in FIELDS if f".{name}" not in source] == []
