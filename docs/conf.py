"""Settings of the documentation site, which `make docs` builds. It makes no request, so it also works offline."""

from typing import Any

from docutils.nodes import SkipNode
from latex2mathml.converter import convert

import gwkit

project, release, copyright = "gwkit", gwkit.__version__, "the gwkit authors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"gwkit {release}"
html_math_renderer = "mathml"

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "force", 600, True

default_role = "literal"  # docstrings quote names in single backticks
autodoc_member_order, autodoc_typehints, autodoc_mock_imports = "bysource", "none", ["torch"]
napoleon_use_ivar, napoleon_attr_annotations = True, False


def _as_mathml(display: str) -> tuple[Any, None]:
    def visit(writer: Any, node: Any) -> None:
        writer.body.append(convert(node.astext(), display=display))
        raise SkipNode

    return visit, None


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", _as_mathml("inline"), _as_mathml("block"))
