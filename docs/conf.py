"""The manual's settings. ``make docs`` builds it."""

import rateestim

project, release = "rateestim", rateestim.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.mathjax"]
html_theme, html_title, html_show_copyright = "furo", "rateestim", False
default_role = "py:obj"
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_typehints, autodoc_member_order = "none", "bysource"
autodoc_default_options = {"members": True, "exclude-members": "get_metadata_routing"}
autodoc_inherit_docstrings = numpydoc_show_class_members = False
