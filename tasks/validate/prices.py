"""The scores of prices, which allow for splits and dividends, and the scores of the dividends."""

from dataclasses import replace

import numpy as np
import polars as pl

from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.quality.history import BASELINE_DAYS
from tailbook.engine.quality.round_jumps import round_jumps
from tailbook.tasks.common.frames import day_numbers
from tailbook.tasks.settings.figures import DataSettings
from tailbook.tasks.validate.scores import Laid, with_all_scores

# A market's own holidays can lengthen the gap before a quote by so many days.
_LONGEST_HOLIDAY = 10
_SPLIT, _DIVIDEND = pl.col("split").fill_null(1.0), pl.col("dividend").fill_null(0.0)


def with_dividend_scores(
    actions: pl.DataFrame, prices: pl.DataFrame, data: DataSettings
) -> pl.DataFrame:
    """`dividend_yield` is on the last close, or on the median of the last few if that is higher.
    `unseen_dividend` is 1 where a large one is not borne out by the close of its ex-date."""
    median = pl.col("close").rolling_median(BASELINE_DAYS, min_samples=1).over("symbol")
    closes = (
        prices.filter(pl.col("close") > 0)
        .join(actions, "symbol", "semi")
        .sort("date")
        .select("date", "symbol", "close", usual=pl.max_horizontal("close", median))
    )
    share = _DIVIDEND * _SPLIT / pl.col("usual")
    fall = 1 - pl.col("close") * _SPLIT / pl.col("usual")
    is_unseen = (share >= 1) | (share > data.large_price_move) & (fall.fill_null(0.0) < share / 2)
    return (
        actions.sort("date")
        .join_asof(
            closes.drop("close"),
            on="date",
            by="symbol",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .join(closes.drop("usual"), ["date", "symbol"], "left", maintain_order="left")
        .with_columns(dividend_yield=share, unseen_dividend=is_unseen.cast(pl.Int8))
        .drop("close", "usual")
    )


def _action_steps(laid: Laid, actions: pl.DataFrame, days: Ints) -> Floats:
    """[day, series]: what the day's actions take off the log price."""
    known = actions.join(laid.series.with_row_index("column"), "symbol")
    rows = np.searchsorted(days, day_numbers(known["date"]))
    paid = pl.col("dividend_yield").fill_null(0.0).clip(upper_bound=0.999)
    sizes = known.select(_SPLIT.log() - (1 - paid).log()).to_series().to_numpy()
    steps = np.zeros(laid.panel.values.shape)
    inside = (rows > 0) & (rows < len(days))
    np.add.at(steps, (rows[inside], known["column"].to_numpy()[inside]), sizes[inside])
    return steps


def _in_words(ratio: float) -> str:
    return f"{ratio:g} times" if ratio > 1 else f"1/{1 / ratio:g} of"


def price_scores(
    rows: pl.DataFrame, actions: pl.DataFrame, days: Ints, data: DataSettings
) -> pl.DataFrame:
    """Also marks each round jump, and the quotes after it that are doubted for their level only."""
    laid = Laid.of(rows, ["symbol"], pl.col("close").log(), days, data)
    steps, is_accepted = _action_steps(laid, actions, days), laid.panel.is_accepted
    adjusted = laid.panel.values + steps.cumsum(axis=0)
    gross = np.log(data.gross_factor)
    jumps = round_jumps(adjusted, is_accepted, gross, data.max_fill_days + 1 + _LONGEST_HOLIDAY)

    def scores_of(log_prices: Floats) -> pl.DataFrame:
        on = replace(laid, panel=replace(laid.panel, values=log_prices))
        return pl.DataFrame([on.gross_moves(data), on.large_moves(data.large_price_move, data)])

    scores, ratio = scores_of(jumps.continuous), laid.back("jump_ratio", jumps.ratio)
    is_sound = (scores["gross_move"] <= 1).fill_null(value=True)
    is_new_level = is_sound & pl.Series(jumps.is_new_level[laid.row, laid.column])
    if is_new_level.any():  # these are judged with their jump, and all others without
        scores = pl.DataFrame(
            [one.zip_with(is_new_level, scores[one.name]) for one in scores_of(adjusted)]
        )
    words = {one: _in_words(one) for one in ratio.drop_nulls().unique()}
    return with_all_scores(rows.hstack(scores), rows.columns).with_columns(
        ratio,
        jump_in_words=ratio.replace_strict(words, default=None, return_dtype=pl.String),
        jump_is_undone=jumps.is_undone[laid.row, laid.column],
        is_new_level=is_new_level,
        has_action=steps[laid.row, laid.column] != 0,
    )


def jump_rows(scored: pl.DataFrame) -> pl.DataFrame:
    """The rows and columns that the suite `jumps` looks at."""
    return scored.drop_nulls("jump_ratio").with_columns(
        bare_jump=(~pl.col("has_action")).cast(pl.Int8),
        jump_beside_action=pl.col("has_action").cast(pl.Int8),
    )
