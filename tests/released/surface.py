"""Describes what the docs show of the installed gwkit. `python -m tests.released.surface` prints it as JSON."""

import dataclasses
import inspect
import json
import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import typer

from gwkit_cli.app import app

PUBLIC_MODULES = "gwkit", "gwkit.interfaces", "gwkit.testing"
OTHER_DOCUMENTED = (
    "gwkit.barycenters.api:barycenters",
    "gwkit.barycenters.grid:grid",
    "gwkit.collection.nearest:Ranking",
    "gwkit.compiled:helper",
    "gwkit.compiled:kernel",
    "gwkit.errors:FileError",
    "gwkit.errors:OptionError",
    "gwkit.errors:TooLargeError",
    "gwkit.errors:UnavailableError",
    "gwkit.viewer.curve:save_curve",
)


def resolve(path):
    module, name = path.split(":")
    return reduce(getattr, name.split("."), import_module(module))


def parameters(function):
    """[name, kind, default] for each parameter; the default is None if there is none, else its repr."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if not getattr(thing, "__module__", "").startswith("gwkit"):
        return {}
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)}
    bases = [base.__name__ for base in thing.__mro__[1:]]
    if issubclass(thing, Exception):
        return {"bases": bases}
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    names = sorted(name for name in {*dir(thing), *fields} if name[0] != "_" or name == "_repr_png_")
    methods = [name for name in names if inspect.isroutine(inspect.unwrap(getattr(thing, name, None)))]
    return {
        "bases": bases,
        "parameters": parameters(thing),
        "attributes": names,
        "methods": {name: parameters(getattr(thing, name)) for name in methods if callable(getattr(thing, name))},
    }


def commands():
    """For each command, the default of every flag, and its arguments in order."""
    described = {}
    for name, command in typer.main.get_command(app).commands.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        described[name] = {
            "arguments": [each.name for each in command.params if each not in options],
            "flags": {flag: repr(each.default) for each in options for flag in (*each.opts, *each.secondary_opts)},
        }
    return described


def only_documented(described, docs):
    """Without the names that the docs never show, and the constructors that they never call."""
    words, kept = set(re.findall(r"\w+", docs)), {}
    for path, thing in described.items():
        if (name := path.split(":")[1]) in words:
            kept[path] = thing = dict(thing)
            if "attributes" in thing:
                thing["attributes"] = [each for each in thing["attributes"] if each in words]
                thing["methods"] = {each: given for each, given in thing["methods"].items() if each in words}
                if not re.search(rf"\b{name}\(", docs):
                    del thing["parameters"]
    return kept


def surface():
    root = Path(__file__).parents[2]
    docs = "\n".join(page.read_text("utf-8") for page in (root / "README.md", *root.glob("docs/*.md")))
    paths = [f"{module}:{name}" for module in PUBLIC_MODULES for name in import_module(module).__all__]
    described = {path: describe(resolve(path)) for path in (*paths, *OTHER_DOCUMENTED)}
    return {"python": only_documented(described, docs), "commands": commands()}


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
