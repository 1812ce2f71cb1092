"""The manual as a site: `sphinx-build -W -c tools/site . site`. Neither building it nor reading it uses the network.

The source folder is the whole checkout, so that the links of the plain Markdown work unchanged.
"""

import sys
from pathlib import Path

from grip_core import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = "GRIP Explorer"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "contents", "reference", "tutorials"]

root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "assets/*/CREDITS.md"]
exclude_patterns = [".*", "site"]
navigation = {
    "Start": ["Installing, results and limits </README>", "walkthrough", "glossary", "upgrading"],
    "Tutorials": ["tutorial-counts", "tutorial-design", "tutorial-test", "tutorial-study"],
    "Your data": [
        "file-formats",
        "samples",
        "checking-samples",
        "counts",
        "designs",
        "gene-sets",
        "app",
        "saved-files",
    ],
    "Methods": ["explain", "enrichment", "key-genes", "method", "models", "calibration", "studies"],
    "Evidence": ["validation", "paper", "performance"],
    "Teaching": ["class-plan", "lessons", "hosting"],
    "Reference": ["command-line", "python"],
    "Credits": ["/assets/*/CREDITS"],
    "For maintainers": ["/CONTRIBUTING", "architecture"],
}

myst_heading_anchors = 3
smartquotes = False  # which would turn a flag's two hyphens into a dash
default_role = "code"
python_use_unqualified_type_names = True
maximum_signature_line_length = 100
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False  # which would repeat the text that several parameters share
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_favicon = "../../assets/icon.svg"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_extra_path = ["index.html"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # which a browser refuses to fetch from the disk
