"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so that a relative link means the same on the site as
in the repository.
"""

import sys
from pathlib import Path

from avoinv.release import VERSION

sys.path.insert(0, str(Path(__file__).parent))

project, release = "avoinv", VERSION
author = copyright = "The avoinv contributors"

extensions = ["myst_nb", "sphinx_copybutton", "equations", "navigation", "reference"]
root_doc = "docs/index"
include_patterns = ["docs/**.md", "notebooks/*.ipynb", "notebooks/*.md", "C*.md"]
exclude_patterns = [".*", "build", "demo"]

myst_enable_extensions = ["deflist", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # they would turn the two hyphens of a flag into a dash
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 110

# A lesson's assertions are tests, so a stored result will not do.
nb_execution_mode = "force"
nb_execution_timeout = 600
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_merge_streams = True

html_theme = "furo"
html_title = "avoinv"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
templates_path = ["templates"]
html_additional_pages = {"index": "entrance.html"}
