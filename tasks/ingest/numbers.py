"""Numbers with either decimal mark, thousands separators, and units."""

from decimal import Decimal, InvalidOperation

import polars as pl

UNITS = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}
_SUFFIX = r"\s?(%|bps?)\)?$"
_SPACED = r"['’ \u00a0\u202f\u2009]"  # noqa: RUF001


def _pattern(mark: str, thousands: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:{thousands}|{_SPACED})[0-9]{{3}})+)"
    return rf"^[+-]?(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:e[+-]?[0-9]+)?$"


_PATTERNS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}


def digits_of(text: pl.Expr) -> pl.Expr:
    """Without its unit; with a plain minus for a typeset one, or for an accountant's brackets."""
    signed = text.str.replace(r"^\((.*)\)$|^[\u2212\u2013](.*)$", "-$1$2")
    return signed.str.to_lowercase().str.replace(_SUFFIX, "")


def has_unit(text: pl.Expr) -> pl.Expr:
    return text.str.contains(f"(?i){_SUFFIX}")


def mark_evidence(cells: pl.Series) -> dict[str, str]:
    """A cell that needs a decimal `point`, one that needs a `comma`, and ones that can be read
    both ways, with different values: `either_point` (1.234) and `either_comma` (1,234)."""
    digits = digits_of(pl.col("cell"))
    marks = pl.DataFrame({"cell": cells}).select(
        "cell",
        point=digits.str.contains(_PATTERNS["point"]),
        comma=digits.str.contains(_PATTERNS["comma"]),
    )
    point, comma, cell = pl.col("point"), pl.col("comma"), pl.col("cell")
    found = marks.select(
        point=cell.filter(point & ~comma).first(),
        comma=cell.filter(comma & ~point).first(),
        either_point=cell.filter(point & comma & cell.str.contains(".", literal=True)).first(),
        either_comma=cell.filter(point & comma & cell.str.contains(",", literal=True)).first(),
    )
    return {name: cell for name, cell in found.row(0, named=True).items() if cell}


def number(text: pl.Expr, mark: str) -> pl.Expr:
    """Null for text that is no number. Any unit is disregarded."""
    digits = digits_of(text)
    cleaned = digits.str.replace_all(f"{_SPACED}|{',' if mark == 'point' else '[.]'}", "")
    value = cleaned.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return pl.when(digits.str.contains(_PATTERNS[mark]) & value.is_finite()).then(value)


def rate(text: pl.Expr, mark: str, divisor: pl.Expr) -> pl.Expr:
    """`divisor` applies to a number written without % or bp."""
    written = (
        pl.when(text.str.contains("%", literal=True)).then(UNITS["percent"]).otherwise(UNITS["bp"])
    )
    divisor = pl.when(has_unit(text)).then(written).otherwise(divisor)
    value = number(text, mark) / divisor
    # 5.1 / 100 is not the float nearest to 0.051, and would pass for a correction of it.
    return pl.when(divisor == 1).then(value).otherwise(_nearest_decimal(value))


def _nearest_decimal(value: pl.Expr) -> pl.Expr:
    rounded = (value * 1e14).round() / pl.repeat(1e14, pl.len())
    return pl.when((rounded - value).abs() <= 4e-16 * value.abs()).then(rounded).otherwise(value)


def with_own_unit(text: str) -> str:
    """A bare decimal, rewritten so that no file's unit can apply to it."""
    try:
        return f"{Decimal(text).scaleb(4):f}bp"
    except InvalidOperation:
        return text
