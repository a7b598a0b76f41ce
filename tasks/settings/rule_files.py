"""Reading the regulation's tables, which are the files in rules/."""

import tomllib
from functools import cache
from importlib.resources import files

from pydantic import TypeAdapter

from tailbook.engine.capital.rules import Rules

_FILES = {"frtb": "frtb_standardised", "basel": "basel_standardised", "internal": "internal_models"}


@cache
def rules() -> Rules:
    folder = files("tailbook.tasks.settings") / "rules"
    return TypeAdapter(Rules).validate_python(
        {
            part: tomllib.loads((folder / f"{name}.toml").read_text(encoding="utf-8"))
            for part, name in _FILES.items()
        }
    )
