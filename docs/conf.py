"""The manual's site: `sphinx-build -W docs site`, from the project's folder."""

import os
import shutil
import sys
from pathlib import Path

import mscore

HERE = Path(__file__).parent
# Sphinx reads only below this folder, so the tutorials are copied in.
shutil.rmtree(HERE / "tutorials", ignore_errors=True)
shutil.copytree(HERE.parent / "notebooks", HERE / "tutorials")
sys.modules["mscore.datasets"] = mscore.datasets  # autodoc imports what users reach as an attribute

project, author, release = "msmacro", "The msmacro developers", mscore.__version__
copyright = author
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_copybutton",
]
exclude_patterns = ["**/.ipynb_checkpoints", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

os.environ.pop("MPLBACKEND", None)  # It would keep the figures off the pages.
nb_execution_mode = "cache"  # A tutorial runs again when it changes, or when the site's folder is new.
nb_execution_in_temp = True
nb_execution_timeout = 1800
nb_execution_raise_on_error = True
nb_merge_streams = True

autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"msmacro {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True
