"""Blocks as HTML, for pages and reports alike."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from api.views.labels import SYMBOLS


def templates_of(package: str) -> Environment:
    """The package's own templates, with the blocks' beside them."""
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("api.views")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals["symbols"] = SYMBOLS
    return templates
