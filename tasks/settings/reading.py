"""TOML files read into checked records, with a plain message for each mistake."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from tailbook.tasks.common.errors import InputError

Record = TypeVar("Record", bound=BaseModel)
_MOST_PROBLEMS = 10
# In the place of a problem, pydantic names each type that a key may have.
_TYPE = re.compile(r"float|str|date|Span|.*\[.*")


def _known_keys(model: type[BaseModel]) -> list[str]:
    schema = model.model_json_schema()
    sections = [schema, *schema.get("$defs", {}).values()]
    return [key for section in sections for key in section.get("properties", ())]


def _describe(problem: Any, model: type[BaseModel]) -> str:
    path = [part for part in problem["loc"] if isinstance(part, str) and not _TYPE.fullmatch(part)]
    entries = [str(part + 1) for part in problem["loc"] if isinstance(part, int)]
    key = f"`{'.'.join(path)}`" + (f" (entry {', '.join(entries)})" if entries else "")
    if problem["type"] == "extra_forbidden":
        name = str(problem["loc"][-1])
        close = difflib.get_close_matches(name, _known_keys(model), n=1)
        if close == [name]:
            return f"unknown key {key}; `{name}` belongs in another section"
        return f"unknown key {key}" + (f"; did you mean `{close[0]}`?" if close else "")
    if problem["type"] == "missing":
        return f"{key} is required"
    if problem["type"] == "value_error":
        return (f"{key}: " if path else "") + str(problem["ctx"]["error"])
    given = repr(problem["input"])
    given = given if len(given) <= 60 else given[:59] + "…"
    return f"{key} is {given}: {problem['msg'].replace('Input should', 'it must')}"


def validated(model: type[Record], values: dict[str, Any], source: object) -> Record:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = error.errors()[:_MOST_PROBLEMS]
        raise InputError("\n".join(f"{source}: {_describe(p, model)}" for p in problems)) from None


def read_toml(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{file} is not UTF-8, as TOML must be. Save it as UTF-8.") from None
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{file}: {error}") from None
