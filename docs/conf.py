"""The documentation site: `make docs`. It fetches nothing, when it is built or when it is read."""

from importlib.metadata import version as installed

project = "fairim-torch"
release = installed(project)
html_title = f"{project} {release}"
html_theme = "furo"
html_show_copyright = False
html_show_sourcelink = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
# Quotes in the text are those of Python strings.
smartquotes = False
# In a docstring, `solve` links to its entry if it has one, and is code if not.
default_role = "py:obj"
add_module_names = False
maximum_signature_line_length = 88
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_class_signature = "separated"
autodoc_default_options = {"exclude-members": "__init__, __new__"}
napoleon_use_ivar = True
napoleon_use_rtype = False
