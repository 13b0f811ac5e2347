"""The site: the Markdown pages as they are, with an API reference and a gallery."""

import inspect
import re
from pathlib import Path

from sklearn.base import TransformerMixin
from sphinx.application import Sphinx

import seisest

ROOT = Path(__file__).parents[1]

project = "seisest"
version = release = seisest.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 3
autosummary_generate = ["api/index.rst"]
# scikit-learn documents these itself.
INHERITED = "get_feature_names_out get_metadata_routing get_params set_output set_params"
autosummary_context = {"hidden": [*INHERITED.split(), "set_fit_request", "set_score_request"]}
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": ".",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
}
html_theme = "furo"
html_title = "seisest"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["tables.css"]


def write_api_index(app: Sphinx) -> None:
    """From the public names, so that none is forgotten."""
    public = {name: getattr(seisest, name) for name in seisest.__all__}
    modules = {name: value for name, value in public.items() if inspect.ismodule(value)}
    groups = {
        "Estimators": ("seisest", [name for name in public if inspect.isclass(public[name])]),
        "Comparing": ("seisest", [name for name in public if inspect.isfunction(public[name])]),
    }
    for label, module in modules.items():
        names = [name for name in module.__all__ if name not in public or name in modules]
        kinds = (inspect.isclass, inspect.isfunction)
        shown = [name for name in names if any(is_kind(getattr(module, name)) for is_kind in kinds)]
        groups[f"seisest.{label}"] = module.__name__, shown
    lines = ["API reference", "============="]
    for title, (module_name, names) in groups.items():
        lines += ["", title, "-" * len(title), "", f".. currentmodule:: {module_name}", ""]
        lines += [".. autosummary::", "   :toctree:", "   :nosignatures:", ""]
        lines += [f"   {name}" for name in names]
    (ROOT / "docs" / "api").mkdir(exist_ok=True)
    (ROOT / "docs" / "api" / "index.rst").write_text("\n".join(lines) + "\n")


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    """The pages link to files, so that they can also be read in the repository."""
    text = source[0]
    if name == "index":
        readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
        readme = readme.replace("](examples)", "](gallery/index.rst)")
        text = re.sub(r"\]\((LICENSE|CITATION.cff)\)", r"](../\1)", readme) + text
    source[0] = re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](gallery/\1.rst)", text)


def shorten_fit_transform(
    app: Sphinx, kind: str, name: str, member: object, options: object, lines: list[str]
) -> None:
    """scikit-learn's own text speaks of samples and features, and not of traces and times."""
    if inspect.getdoc(member) == inspect.getdoc(TransformerMixin.fit_transform):
        lines[:] = ["`fit` and then `transform`.", ""]


def setup(app: Sphinx) -> None:
    # Before autosummary looks for its lists.
    app.connect("builder-inited", write_api_index, priority=400)
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", shorten_fit_transform)
