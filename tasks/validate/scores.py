"""The columns that the statistical suites check: a score for each quote, and a row for each day."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.quality import spikes
from tailbook.engine.quality.history import Panel, earlier
from tailbook.engine.time.dates import Period
from tailbook.tasks.common.frames import day_numbers, floats
from tailbook.tasks.inputs.kinds import CURVE_KINDS
from tailbook.tasks.settings.figures import DataSettings

SCORES = (
    "spike",
    "kink",
    "gross_move",
    "large_move",
    "strike_ratio",
    "wing_move",
    "broken_smile",
    "broken_cube",
)
# Of a smile's wings; and of a day's smiles, where it has enough of them to tell.
FEWEST_BAD_WINGS = 2
FEWEST_BAD_SMILES = 10
DISTRUSTED_MOVE = 0.02
_NODE = ["expiry", "tenor"]
# What identifies a series within its market. A change of quoting convention starts a new one.
SERIES = {
    **{kind: ["tenor"] for kind in CURVE_KINDS},
    "cap_vols": ["tenor", "strike", "vol_type", "black_shift"],
    "option_vols": ["symbol", "expiry", "moneyness"],
    "credit_spreads": ["symbol"],
    "hazard_rates": ["symbol"],
    "swaption_vols": [*_NODE, "strike_offset_bp", "vol_type", "black_shift"],
    "sabr_params": [*_NODE, "beta", "shift"],
    "prices": ["symbol"],
}


def _years(column: pl.Series) -> pl.Series:
    years = {text: Period.parse(text).years for text in column.unique()}
    return column.replace_strict(years, return_dtype=pl.Float64)


@dataclass(frozen=True)
class Laid:
    """Rows as a panel, and the way back."""

    panel: Panel
    series: pl.DataFrame
    row: Ints
    column: Ints

    @classmethod
    def of(
        cls, rows: pl.DataFrame, keys: list[str], value: pl.Expr, days: Ints, data: DataSettings
    ) -> "Laid":
        series = rows.select(keys).unique()
        lengths = [name for name in _NODE if name in keys]
        series = series.with_columns(
            _years(series[name]).alias(f"{name}_years") for name in lengths
        )
        series = series.sort(*(f"{name}_years" for name in lengths), *keys)
        numbered = series.select(keys).with_row_index("column")
        column = rows.join(numbered, on=keys, nulls_equal=True, maintain_order="left")[
            "column"
        ].to_numpy()
        row = np.searchsorted(days, day_numbers(rows["date"]))
        values = np.full((len(days), len(series)), np.nan)
        is_accepted = np.zeros(values.shape, dtype=np.bool_)
        values[row, column] = floats(rows.select(value).to_series())
        is_accepted[row, column] = rows["is_accepted"].to_numpy()
        return cls(Panel(values, is_accepted, data.history_days), series, row, column)

    def back(self, name: str, panel: Floats | Ints) -> pl.Series:
        return pl.Series(name, panel[self.row, self.column], nan_to_null=True)

    def large_moves(self, floor: float, data: DataSettings) -> pl.Series:
        """A move that is large for this series, other than the way back from a spike."""
        panel, move = self.panel, self.panel.moves(1)
        size = np.minimum(np.abs(move), panel.typical(np.abs))
        return self.back("large_move", panel.score(size, floor, data.deviations))

    def gross_moves(self, data: DataSettings) -> pl.Series:
        return self.back("gross_move", self.panel.typical(np.abs) / np.log(data.gross_factor))


def _rate_scores(rows: pl.DataFrame, days: Ints, data: DataSettings) -> pl.DataFrame:
    laid = Laid.of(rows, SERIES["swap_rates"], pl.col("rate"), days, data)
    spike, kink = spikes.curve_scores(
        laid.panel, data.rate_spike_bp * BASIS_POINT, data.rate_kink_bp * BASIS_POINT
    )
    large = laid.large_moves(data.large_rate_move_bp * BASIS_POINT, data)
    return rows.with_columns(laid.back("spike", spike), laid.back("kink", kink), large)


def _level_scores(
    rows: pl.DataFrame, kind: str, column: str, days: Ints, data: DataSettings
) -> pl.DataFrame:
    laid = Laid.of(rows, SERIES[kind], pl.col(column).log(), days, data)
    expiry, tenor = (floats(laid.series[f"{name}_years"]) for name in _NODE)
    spike = spikes.level_scores(laid.panel, expiry, tenor, data.vol_spike, data.deviations)
    # What a stale quote catches up with is not one day's move.
    spike /= np.sqrt(1 + np.nan_to_num(earlier(laid.panel.unchanged_days().astype(float), 1)))
    large = laid.large_moves(data.vol_spike, data)
    drift = laid.back("drift", laid.panel.typical(lambda moves: moves))
    return rows.with_columns(laid.back("spike", spike), laid.gross_moves(data), large, drift)


def _with_strike_ratios(rows: pl.DataFrame) -> pl.DataFrame:
    smile = ["date", *_NODE, "vol_type"]
    rows = rows.sort(*smile, "strike_offset_bp")
    number = rows.select(pl.struct(smile).rle_id()).to_series().to_numpy().astype(np.int64)
    place = np.arange(len(rows)) - np.searchsorted(number, number)
    vols = np.full((number[-1] + 1, place.max() + 1), np.nan)
    vols[number, place] = floats(rows["vol"])
    return rows.with_columns(
        pl.Series("strike_ratio", spikes.strike_ratios(vols)[number, place], nan_to_null=True)
    )


def _wing_scores(
    wings: pl.DataFrame, atm: pl.DataFrame, days: Ints, data: DataSettings
) -> pl.DataFrame:
    """A wing is judged by its ratio to the ATM vol, or if that is bad or absent by itself."""
    is_bad = pl.any_horizontal(
        pl.col("spike", "gross_move") > 1, pl.col("strike_ratio") > data.gross_factor
    )
    sound = atm.filter(~is_bad.fill_null(value=False) | pl.col("is_accepted"))
    keys = ["date", *_NODE, "vol_type"]
    wings = wings.join(sound.select(*keys, atm_vol="vol"), on=keys, how="left")
    for name, value, floor in (
        ("by_ratio", pl.col("vol") / pl.col("atm_vol"), data.wing_spike),
        ("by_level", pl.col("vol"), data.vol_spike),
    ):
        laid = Laid.of(wings, SERIES["swaption_vols"], value.log(), days, data)
        is_short = floats(laid.series["expiry_years"]) <= spikes.SHORT_END_YEARS
        size = laid.panel.typical(np.abs) / np.where(is_short, spikes.SHORT_END_MULTIPLE, 1.0)
        score = laid.panel.score(size, floor, data.deviations)
        wings = wings.with_columns(laid.back(name, score))
    wings = wings.with_columns(wing_move=pl.coalesce("by_ratio", "by_level"))
    fails = (pl.col("wing_move") > 1).fill_null(value=False) & ~pl.col("is_accepted")
    smile = pl.struct(_NODE)
    bad_smiles = smile.filter(fails).n_unique().over("date")
    return wings.with_columns(
        broken_smile=fails.sum().over("date", *_NODE) >= FEWEST_BAD_WINGS,
        broken_cube=pl.when(bad_smiles >= FEWEST_BAD_SMILES).then(
            bad_smiles / smile.n_unique().over("date")
        ),
    )


def _distrusted(atm: pl.DataFrame, wings: pl.DataFrame, data: DataSettings) -> pl.DataFrame:
    """In a broken cube, ATM vols that have moved are suspect too, unless the short end has leapt
    as it does in a crisis."""
    is_short = _years(atm["expiry"]) <= spikes.SHORT_END_YEARS
    is_crisis = pl.col("drift").filter("is_short").median().over("date") > data.vol_spike
    has_moved = pl.col("drift").abs() > DISTRUSTED_MOVE
    shares = wings.group_by("date").agg(pl.max("broken_cube"))
    return (
        atm.with_columns(is_short=is_short)
        .join(shares, on="date", how="left")
        .with_columns(pl.when(has_moved & ~is_crisis.fill_null(value=False)).then("broken_cube"))
    )


def _vol_scores(rows: pl.DataFrame, days: Ints, data: DataSettings) -> pl.DataFrame:
    rows = _with_strike_ratios(rows)
    is_atm = pl.col("strike_offset_bp") == 0
    atm = _level_scores(rows.filter(is_atm), "swaption_vols", "vol", days, data)
    wings = rows.filter(~is_atm)
    if wings.is_empty():
        return atm
    wings = _wing_scores(wings, atm, days, data)
    return pl.concat([_distrusted(atm, wings, data), wings], how="diagonal")


def quote_scores(
    kind: str, rows: pl.DataFrame, quote: str, days: Ints, data: DataSettings
) -> pl.DataFrame:
    """`rows` are one curve's or cube's, or all symbols' other than prices. A score that does not
    apply is null."""
    match kind:
        case "swap_rates" | "zero_rates" | "discount_factors":
            scored = _rate_scores(rows, days, data)
        case "swaption_vols":
            scored = _vol_scores(rows, days, data)
        case "sabr_params":
            scored = _level_scores(rows, kind, "alpha", days, data)
        case "credit_spreads" | "hazard_rates":
            laid = Laid.of(rows, SERIES[kind], pl.col(quote), days, data)
            scored = rows.with_columns(
                laid.large_moves(data.large_rate_move_bp * BASIS_POINT, data)
            )
        case _:
            laid = Laid.of(rows, SERIES[kind], pl.col(quote).log(), days, data)
            large = laid.large_moves(data.vol_spike, data)
            scored = rows.with_columns(laid.gross_moves(data), large)
    return with_all_scores(scored, rows.columns)


def with_all_scores(scored: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    absent = (pl.lit(None, pl.Float64).alias(name) for name in SCORES if name not in scored)
    return scored.with_columns(absent).select(*columns, pl.col(SCORES).cast(pl.Float64))


def with_run_lengths(
    kind: str, rows: pl.DataFrame, quote: str, days: Ints, data: DataSettings
) -> pl.DataFrame:
    """For quotes that passed: how long each has stood still, and what its move has to catch up."""
    laid = Laid.of(rows, SERIES[kind], pl.col(quote), days, data)
    unchanged = laid.panel.unchanged_days()
    was_still = np.nan_to_num(earlier(unchanged.astype(float), 1))
    thaws = (unchanged == 0) & (was_still >= data.stale_days)
    # A whole market that stood still for a day has caught up the next, however short the spell.
    still_share = (unchanged > 0).sum(axis=1) / np.maximum(
        (~np.isnan(laid.panel.values)).sum(axis=1), 1
    )
    if "currency" in rows:
        thaws |= (
            (unchanged == 0)
            & (was_still > 0)
            & (earlier(still_share[:, None], 1) > data.stale_share)
        )
    behind = np.where(thaws, was_still, laid.panel.missed_days())
    is_new = np.isnan(laid.panel.values - earlier(laid.panel.values, 1)) & (behind == 0)
    return rows.with_columns(
        laid.back("is_new", is_new.astype(int)),
        laid.back("unchanged_days", unchanged),
        laid.back("days_behind", behind.astype(int)),
    )


def day_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """One currency's days: how many quotes each has against the week before, and repeats."""
    usual = pl.col("quotes").rolling_median_by("date", "1w", closed="left")
    return (
        rows.group_by("date", "currency")
        .agg(
            quotes=pl.len(),
            new=pl.col("is_new").sum(),
            repeats=(pl.col("unchanged_days") > 0).sum(),
        )
        .sort("date")
        .with_columns(usual=usual)
        .with_columns(
            new_series=pl.when(pl.col("usual").is_not_null()).then("new"),
            present_share=pl.col("quotes") / pl.col("usual"),
            unchanged_share=pl.when(pl.col("quotes") > 2).then(
                pl.col("repeats") / pl.col("quotes")
            ),
        )
    )
