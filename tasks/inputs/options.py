"""What a file leaves out or leaves open, from the command line or from a `[[sources]]` rule."""

import codecs
import datetime
import re
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.inputs.kinds import KINDS

Options = TypeVar("Options", bound=BaseModel)
Unit = Literal["decimal", "percent", "bp"]
_SUPPLIED_COLUMNS = (
    "currency", "date", "index", "symbol", "tenor", "strike_offset_bp", "vol_type", "shift",
)  # fmt: skip
_PLACEHOLDERS = {
    "date": r"\d{4}[-_]?\d\d[-_]?\d\d",
    "currency": "[A-Za-z]{3}",
    "strike_offset_bp": r"(?:minus|plus|[mp+-])?\d+(?:\.\d+)?|atm",
    "symbol": "[^/]+?",
    "index": "[^/]+?",
    "tenor": r"\d+[DWMY]",
    "book": "[^/]+?",
}
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
_PATTERN_PART = re.compile(r"(\{[^{}]*\}|\*\*/?|\*|\?)")


def _known_kind(name: str) -> str:
    if name not in KINDS:
        raise ValueError(f"it must be one of {', '.join(KINDS)}")
    return name


def _known_encoding(name: str) -> str:
    try:
        b"".decode(codecs.lookup(name).name)
        "".encode(name)
    except LookupError:
        raise ValueError("it is not an encoding such as cp1252 or shift_jis") from None
    return name


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _book_path(text: str) -> str:
    levels = [level.strip() for level in text.replace("\xa0", " ").split("/")]
    if not all(levels) or (levels[0] == "total" and len(levels) > 1):
        raise ValueError("it must be the path of a book, such as rates/swaps")
    return "/".join(levels)


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    kind: Annotated[str, AfterValidator(_known_kind)] | None = None
    unit: Unit | None = None
    currency: Annotated[str, Field(pattern="^[A-Za-z]{3}$")] | None = None
    date: datetime.date | None = None
    index: str | None = None
    symbol: str | None = None
    tenor: str | None = None
    strike_offset_bp: float | None = None
    vol_type: str | None = None
    shift: Annotated[str, BeforeValidator(_as_text)] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    sheet: str | None = None
    duplicates: Literal["first", "last"] | None = None
    snapshot: bool | None = None
    book: Annotated[str, AfterValidator(_book_path)] | None = None
    allow_empty: bool | None = None

    @property
    def given(self) -> dict[str, Any]:
        return self.model_dump(include=set(ReadOptions.model_fields), exclude_none=True)

    @property
    def constants(self) -> dict[str, str]:
        """Values for columns that the file lacks."""
        supplied = _SUPPLIED_COLUMNS if self.book == "total" else (*_SUPPLIED_COLUMNS, "book")
        return {name: str(value) for name, value in self.given.items() if name in supplied}


def option_for(column: str) -> str | None:
    if column == "strike_offset_bp":
        return "--strike-offset (0 for ATM)"
    return f"--{column.replace('_', '-')}" if column in _SUPPLIED_COLUMNS else None


def read_options(**values: Any) -> ReadOptions:
    return checked_options(ReadOptions, values)


def checked_options(model: type[Options], values: dict[str, Any]) -> Options:
    """A mistake is named by its flag."""
    try:
        return model(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        why = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        option = str(problem["loc"][0]).replace("_", "-")
        raise InputError(f"--{option} is {problem['input']!r}; {why}.") from None


def path_pattern(pattern: str) -> re.Pattern[str]:
    expression = ""
    for part in _PATTERN_PART.split(pattern):
        name = part[1:-1]
        if not (part.startswith("{") and part.endswith("}")):
            expression += _WILDCARDS.get(part, re.escape(part))
        elif name in _PLACEHOLDERS and f"?P<{name}>" not in expression:
            expression += f"(?P<{name}>{_PLACEHOLDERS[name]})"
        else:
            raise ValueError(f"{part} is repeated, or is not one of {', '.join(_PLACEHOLDERS)}")
    return re.compile(f"(?:^|/){expression}$", re.IGNORECASE)


def _valid_pattern(pattern: str) -> str:
    path_pattern(pattern)
    return pattern


def _captured(name: str, text: str) -> str:
    if name == "date":
        digits = re.sub(r"\D", "", text)
        return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
    if name == "strike_offset_bp":
        return re.sub("^(plus|p)", "", re.sub("^(minus|m)", "-", text.lower())).replace("atm", "0")
    return text


class Source(ReadOptions):
    path: Annotated[str, AfterValidator(_valid_pattern)]


def options_for(file: Path, sources: list[Source], given: ReadOptions) -> ReadOptions:
    """The first rule whose pattern matches the end of the path applies, under what was given."""
    for source in sources:
        if found := path_pattern(source.path).search(file.absolute().as_posix()):
            in_path = {name: _captured(name, text) for name, text in found.groupdict().items()}
            try:
                return read_options(**(source.given | in_path | given.given))
            except InputError as error:
                raise InputError(f"{file}, by the rule for {source.path}: {error}") from None
    return given
