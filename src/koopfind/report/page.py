"""Write an HTML page that needs no other file."""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from koopfind.files import replacing

TEMPLATES = Path(__file__).parent / "templates"


def embedded(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def write_page(path: Path, template: Path, **values: object) -> None:
    """Fill in a template that extends page.html. Every value is escaped."""
    environment = Environment(
        loader=FileSystemLoader([template.parent, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    with replacing(path) as draft:
        draft.write_text(environment.get_template(template.name).render(values), encoding="utf-8")
