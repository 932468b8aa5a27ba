"""The documented commands and examples run, and the links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import gwkit
from gwkit.matching import pipeline
from tests.plugins.local import keep_plugins_local

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "assets/README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LEFT_OUT = {
    "installs": r"^pip ",
    "work on the checkout": r"^make ",
    "windows": r"^gwkit view \S+$|--view",
    "clusters": r"^dask |--scheduler",
    "GPUs": r"--backend cupy|-m gpu",
    "benchmarks": r"^python -m benchmarks",
}
EXTRAS = {"torch": "import torch", "benchmarks": "from assets."}  # and what shows that an example needs each
MATCHED = {}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def examples(text):
    """Each Python block and each shell line in order, then the commands on the assets that the prose quotes."""
    for language, block in FENCE.findall(text):
        if language == "python":
            yield language, block
        elif language == "sh":
            yield from ((language, re.sub(r"\s+#.*", "", line)) for line in block.replace("\\\n", "").splitlines())
    yield from (("sh", line) for line in re.findall(r"`(gwkit \w+ assets/[^`]+)`", FENCE.sub("", text)))


def extras_of(page):
    code = [code for _, code in examples(page.read_text(encoding="utf-8"))]
    return [extra for extra, sign in EXTRAS.items() if any(sign in each for each in code)]


@each_page
def test_a_page_names_the_extras_that_it_needs(page):
    assert [extra for extra in extras_of(page) if f'pip install ".[{extra}]"' not in page.read_text("utf-8")] == []


@pytest.fixture
def folder(tmp_path, monkeypatch, assets):
    shutil.copytree(assets, tmp_path / "assets")
    (tmp_path / "docs").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT)
    keep_plugins_local(monkeypatch)


@pytest.fixture
def remembered_matches(monkeypatch):
    """The pages match the same pairs again and again, which would be most of this file's time."""
    run = pipeline.run

    def remembered(task, sides):
        arrays = task.source.points, task.target.points, task.known, np.asarray(task.prior.transform, float)
        key = (
            *(each.tobytes() for each in arrays),
            task.prior.insists,
            task.options,
            task.method.name,
            repr(task.method.given),
        )
        if key not in MATCHED:
            MATCHED[key] = run(task, sides)
        return MATCHED[key]

    monkeypatch.setattr(pipeline, "run", remembered)


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=[pytest.mark.bare] * (not extras_of(page)), id=name_of(page)) for page in PAGES]
)
@pytest.mark.external
@pytest.mark.usefixtures("folder", "remembered_matches")
def test_the_examples_run(page, command):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for language, code in examples(text):
        if language == "python":
            if "import torch" not in code or find_spec("torch") or os.environ.get("CI"):
                exec(code, names)
        elif code == "pip install .":  # registering the page's entry points stands in for installing them
            for name, plugin in re.findall(r'^(\w+) = "\w+:(\w+)"$', text, re.MULTILINE):
                gwkit.register(name, names[plugin])
        elif not code or any(re.search(rule, code) for rule in LEFT_OUT.values()):
            continue
        elif code.startswith("gwkit "):
            outcome = command(*shlex.split(code)[1:])
            assert outcome.status == 3 * ("--tolerance" in code and code.startswith("gwkit compare")), (
                f"{code}\n{outcome.stderr}"
            )
        elif code.startswith("python -m assets."):
            subprocess.run([sys.executable, *shlex.split(code)[1:]], check=True)
        elif code.startswith("python -c "):
            exec(shlex.split(code)[2], {})
        else:
            assert code.startswith(("mkdir ", "cp ")), f"neither run nor left out: {code}"
            subprocess.run(code, shell=True, check=True)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    table = prose(PAGES[0]).partition("## Jobs")[2]
    pages = [page.name for page in ROOT.glob("docs/*.md") if page.stem not in ("index", "api")]  # the site's own
    assert [name for name in pages if f"(docs/{name})" not in table] == []
