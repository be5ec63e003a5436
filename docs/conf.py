"""Sphinx settings for `brandchoice site`."""

from pathlib import Path

import brandchoice

project = html_title = "brandchoice"
release = brandchoice.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.katex"]
exclude_patterns = ["docs/examples"]

nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# KaTeX writes MathML, which browsers set with fonts of their own: no style sheet or font to fetch.
katex_css_path = "site.css"
katex_options = "output: 'mathml',"

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = [str(Path(__file__).parent / "_static")]
html_css_files = ["verdicts.css"]
html_show_copyright = html_copy_source = False
