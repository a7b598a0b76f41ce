"""Percent or decimal: taking the unit that is stated, and refusing to guess one that is not."""

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest import numbers
from tailbook.tasks.ingest.files import Sheet
from tailbook.tasks.ingest.text_table import TextTable
from tailbook.tasks.inputs.options import ReadOptions

# Beyond these, a bare number is not believed to be a decimal.
LOWEST_RATE, HIGHEST_RATE = -0.04, 0.25
HIGHEST_NORMAL_VOL, HIGHEST_BLACK_VOL = 0.05, 5.0
SMALLEST_SHIFT = 0.001
# Up to this share of a file they are bad ticks, which a run quarantines. Over it, a wrong unit.
MOST_BAD_TICKS = 0.1


def with_divisors(
    sheet: Sheet, table: TextTable, text: pl.DataFrame, options: ReadOptions
) -> pl.DataFrame:
    """A heading's unit must agree with --unit, which in turn outranks a ticker's usual one."""
    divisors = {}
    for column in table.kind.columns:
        stated = table.units.get(column.name)
        if column.type == "offset":
            divisors[column.name] = pl.lit(numbers.UNITS[stated or "bp"])
        elif column.type in ("rate", "strike"):
            given = options.unit
            if given not in (None, "decimal") and not table.kind.takes_unit:
                raise InputError(
                    f"{sheet.name}: --unit does not apply to {table.kind.name}. Write a value as "
                    "3%, or state the unit in its heading, as `shift (%)`."
                )
            if stated and given and stated != given and column.name == table.kind.quote:
                raise InputError(
                    f"{sheet.name}: its {column.name} is in {stated}, and --unit says {given}."
                )
            unit = pl.lit(stated or given, pl.String)
            if "unit" in text and column.name == table.kind.quote:
                unit = pl.coalesce(unit, "unit")
            divisors[column.name] = unit.replace_strict(numbers.UNITS, default=1.0)
    return text.with_columns(divisor.alias(f"{name} divisor") for name, divisor in divisors.items())


def _is_implausible(quote: str, typed: pl.DataFrame) -> pl.Expr:
    if quote != "vol":
        return ~pl.col(quote).is_between(LOWEST_RATE, HIGHEST_RATE)
    is_normal = pl.col("vol_type") == "normal" if "vol_type" in typed else pl.lit(value=False)
    return pl.col(quote) > pl.when(is_normal).then(HIGHEST_NORMAL_VOL).otherwise(HIGHEST_BLACK_VOL)


def check_units(
    sheet: Sheet, table: TextTable, text: pl.DataFrame, typed: pl.DataFrame, options: ReadOptions
) -> list[str]:
    """Notes on quotes that look wrongly scaled; an error if the file as a whole does."""
    if "shift" in typed:
        is_scaled = text.select(
            ~numbers.has_unit(pl.col("shift")) & (pl.col("shift divisor") > 1)
        ).to_series()
        tiny = typed.filter(is_scaled & (typed["shift"] > 0) & (typed["shift"] < SMALLEST_SHIFT))
        for line, shift in tiny["line", "shift"].head(1).rows():
            raise InputError(
                f"{sheet.name}, line {line}: in the file's unit the shift is {shift:.4%}. "
                "Write it with its own, as 3% or 300bp."
            )
    quote = table.kind.quote
    if quote not in ("rate", "zero_rate", "spread", "hazard_rate", "vol"):
        return []
    odd = typed.filter(_is_implausible(quote, typed))
    if odd.is_empty():
        return []
    first = odd.row(0, named=True)
    key = " ".join(str(first[name]) for name in table.kind.key if first[name] is not None)
    finding = f"line {first['line']}: the {quote} of {key} reads as {first[quote]:.2%}"
    if len(odd) > 1:
        finding += f", and {len(odd) - 1:,} more are as far out"
    is_stated = (
        options.unit or quote in table.units or ("unit" in text and not text["unit"].has_nulls())
    )
    bare = len(
        typed.filter(~text.select(numbers.has_unit(pl.col(quote))).to_series()).filter(
            _is_implausible(quote, typed)
        )
    )
    if not is_stated and bare > MOST_BAD_TICKS * len(typed):
        raise InputError(
            f"{sheet.name}, {finding}. Check the units: say --unit percent, bp or decimal, or "
            "write values as 5.25% or 85bp."
        )
    return [f"{finding}; check its units"]
