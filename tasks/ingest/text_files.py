"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections import Counter

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest import limits

# In a tie the earlier wins: a comma may also be a decimal mark.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
GUESSED_ENCODING = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 1 << 18
ROWS = {"line": pl.UInt32(), "cells": pl.List(pl.String)}


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every plain character.
    for encoding, half in (("utf-16-le", content[1:200:2]), ("utf-16-be", content[:200:2])):
        if half.count(0) > 0.8 * len(half):
            return encoding
    return None


def decode(name: str, content: bytes, given: str | None) -> tuple[str, str]:
    """The text with plain line ends, and the encoding that it was read in."""
    marked = _marked_encoding(content) or given
    for encoding in [marked] if marked else ["utf-8", GUESSED_ENCODING]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
        else:
            break
    else:
        raise InputError(
            f"{name}, line {line}: this is not {marked or 'UTF-8'} text. Name its --encoding."
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError(
            f"{name}, line {line}: it holds a zero byte, so it is damaged or not text."
        )
    return text, encoding


def find_separator(text: str) -> str:
    """The one that splits most lines into the same number of cells."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    lines = re.sub(r'"[^"]*"', "", text[:_SAMPLE]).split("\n")

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines)
        return max((lines for count, lines in counts.items() if count), default=0)

    return max(SEPARATORS, key=agreement) if any(map(agreement, SEPARATORS)) else ","


def _quoted_rows(name: str, text: str, separator: str) -> pl.DataFrame:
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=True, skipinitialspace=True)
    lines, rows, line = [], [], 1
    try:
        for row in reader:
            lines.append(line)
            rows.append(row)
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            raise limits.too_long(name, line) from None
        raise InputError(f"{name}, line {line}: a quote is misplaced ({error}).") from None
    flat = pl.Series([cell for row in rows for cell in row or [""]], dtype=pl.String)
    owner = pl.Series(lines, dtype=pl.UInt32).repeat_by(pl.Series([len(row) or 1 for row in rows]))
    cells = pl.DataFrame({"line": owner.explode(), "cells": flat})
    return cells.group_by("line", maintain_order=True).agg("cells")


def split_rows(name: str, text: str, separator: str) -> pl.DataFrame:
    limits.require_within(name, text.count("\n"), limits.MOST_ROWS, "rows")
    limits.require_within(name, text.count(separator), limits.MOST_CELLS, "cells")
    lines = pl.Series("cells", [text]).str.split("\n").explode()
    is_quoted = '"' in text
    unquoted = lines.str.replace_all('"[^"]*"', "") if is_quoted else lines
    widest = unquoted.str.count_matches(separator, literal=True).sort()[-1] + 1
    limits.require_within(name, widest, limits.MOST_COLUMNS, "columns")
    if is_quoted:
        return _quoted_rows(name, text, separator)
    return lines.str.split(separator).to_frame().with_row_index("line", offset=1)
