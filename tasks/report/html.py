"""A page as one HTML file that needs nothing else."""

import math
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.whole_files import whole_or_not_at_all
from tailbook.tasks.report.parts import Page


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, date) else value


def write_page(page: Page, file: Path) -> Path:
    if file.suffix.lower() not in (".html", ".htm") or file.is_dir():
        raise InputError(f"{file} must be a file whose name ends in .html.")
    own = files(__package__)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["plain"] = _as_json
    text = environment.from_string(own.joinpath("page.html").read_text(encoding="utf-8")).render(
        page=page, style=own.joinpath("page.css").read_text(encoding="utf-8"), plotly=get_plotlyjs()
    )
    with whole_or_not_at_all(file) as unfinished:
        unfinished.write_text(text, encoding="utf-8")
    return file
