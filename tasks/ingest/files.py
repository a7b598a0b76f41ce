"""From a file's bytes to sheets of text cells, each row with its line number."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import fastexcel
import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest import limits, ore, text_files
from tailbook.tasks.inputs.options import ReadOptions

_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,  # an encrypted or oddly packed archive
    zlib.error,
    zipfile.BadZipFile,
    pl.exceptions.PolarsError,
    fastexcel.FastExcelError,
)
_CELL_REFERENCE = r"""\br=["']([A-Za-z]+\d+)["']"""


@dataclass(frozen=True)
class Sheet:
    name: str  # as errors call it
    rows: pl.DataFrame  # `line`, and `cells` as a list of trimmed text; no blank rows
    form: str  # in words
    title: str = ""  # of a workbook's sheet
    separator: str | None = None
    encoding: str | None = None
    ends_line: bool | None = None  # of text: whether its last line has its end


def read_bytes(file: Path) -> bytes:
    try:
        limits.require_size(str(file), file.stat().st_size)
        with file.open("rb") as stream:
            content = stream.read(limits.MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    limits.require_size(str(file), len(content))
    return content


def _tidied(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    cell = pl.element().fill_null("").str.strip_chars().str.strip_chars("\ufeff\u200b")
    longest = pl.col("cells").list.eval(pl.element().str.len_chars()).list.max()
    rows = rows.with_columns(pl.col("cells").list.eval(cell)).with_columns(longest=longest)
    for line in rows.filter(pl.col("longest") > limits.LONGEST_CELL)["line"].head(1):
        raise limits.too_long(name, line)
    return rows.filter(pl.col("longest") > 0).drop("longest")


def _as_rows(table: pl.DataFrame) -> pl.DataFrame:
    if not table.width:
        return pl.DataFrame(schema=text_files.ROWS)
    return table.select(cells=pl.concat_list(pl.all().cast(pl.String))).with_row_index("line", 1)


def _parquet(name: str, content: bytes) -> Sheet:
    from pyarrow import ArrowException, parquet

    try:
        about = parquet.read_metadata(io.BytesIO(content))
    except ArrowException as error:
        raise OSError(error) from None
    limits.require_shape(name, about.num_rows, about.num_columns)
    groups = (about.row_group(group) for group in range(about.num_row_groups))
    limits.require_size(name, sum(group.total_byte_size for group in groups))
    table = pl.read_parquet(content)
    table = table.drop(column for column in table.columns if column.startswith("__index_level_"))
    header = pl.DataFrame([table.columns], schema=table.columns, orient="row")
    return Sheet(
        name, _tidied(name, _as_rows(pl.concat([header, table.cast(pl.String)]))), "Parquet"
    )


def _require_compact(name: str, sheet_xml: bytes) -> None:
    """A sheet is read into a full rectangle, so one far-off cell could exhaust the memory."""
    xml = pl.Series([sheet_xml.decode(errors="replace")])
    references = xml.str.extract_all(_CELL_REFERENCE).explode().drop_nulls().str.slice(3)
    columns = [0]
    for letters in references.str.extract("([A-Za-z]+)").str.to_uppercase().unique():
        columns.append(sum((ord(c) - 64) * 26**place for place, c in enumerate(letters[:9][::-1])))
    rows = references.str.extract(r"(\d{1,12})").cast(pl.Int64).to_numpy().max(initial=0)
    limits.require_shape(name, int(rows), max(columns))


def _workbook(name: str, content: bytes, wanted: str | None) -> list[Sheet]:
    book = fastexcel.read_excel(content)
    if wanted is not None and wanted not in book.sheet_names:
        raise InputError(f"{name} has no sheet {wanted!r}. It has {', '.join(book.sheet_names)}.")
    sheets = []
    for title in book.sheet_names if wanted is None else [wanted]:
        text, numbers = (
            book.load_sheet(title, header_row=None, skip_rows=0, dtypes=as_type).to_polars()
            for as_type in ("string", "float")
        )
        # As text, numbers are cut to nine decimals.
        exact = text.select(
            pl.when(
                (pl.col(column).cast(pl.Float64, strict=False) - numbers[column])
                .abs()
                .is_between(0, 1e-9, "right")
            )
            .then(numbers[column].cast(pl.String))
            .otherwise(column)
            .alias(column)
            for column in text.columns
        )
        place = f"{name}, sheet {title!r}"
        sheets.append(Sheet(place, _tidied(place, _as_rows(exact)), f"sheet {title!r}", title))
    return sheets


def _archive(name: str, content: bytes, options: ReadOptions) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not member.filename.startswith("__MACOSX")
        ]
        limits.require_size(name, sum(member.file_size for member in members))
        if len(members) == 1:
            return _unpacked(name, archive.read(members[0]), options)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name} is neither an .xlsx workbook nor a zip of one file.")
        for member in members:
            xml = archive.read(member)
            if b"sheetData" in xml:
                _require_compact(name, xml)
    return _workbook(name, content, options.sheet)


def _unpacked(name: str, content: bytes, options: ReadOptions) -> list[Sheet]:
    if content.startswith(b"PAR1"):
        return [_parquet(name, content)]
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or a locked Excel file. Save it as .xlsx or CSV.")
    text, encoding = text_files.decode(name, content, options.encoding)
    if ore.is_market_file(text):
        text, separator, form = re.sub(r"[ \t,;]+", " ", text), " ", ore.FORM
        text = text.replace("\n ", "\n").replace('"', "'").lstrip(" ")
    else:
        separator = text_files.find_separator(text)
        form = f"{encoding} text with {text_files.SEPARATORS.get(separator, repr(separator))}"
    rows = _tidied(name, text_files.split_rows(name, text, separator))
    ends_line = text.rstrip(" \t").endswith("\n")
    return [Sheet(name, rows, form, separator=separator, encoding=encoding, ends_line=ends_line)]


def read_sheets(name: str, content: bytes, options: ReadOptions) -> list[Sheet]:
    """The format is told from the content, not from the file's name."""
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MOST_BYTES + 1)
            limits.require_size(name, len(content))
        if content.startswith(b"PK\x03\x04"):
            return _archive(name, content, options)
        return _unpacked(name, content, options)
    except _DAMAGE as error:
        why = str(error).partition("\n")[0]
        raise InputError(f"{name} is damaged or incomplete: {why}") from None
