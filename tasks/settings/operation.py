"""The settings that change when and how figures are produced, but not the figures."""

from typing import Annotated, Literal, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field

from tailbook.tasks.common.workspace import utc_now
from tailbook.tasks.settings.sections import Confidence, Section

# Each is found by the query of its name in sql/alerts.
RunAlertKind = Literal[
    "limit_breach",
    "limit_unchecked",
    "backtest_exception",
    "trades_failed",
    "run_failed",
    "stage_failed",
    "no_capital",
    "quote_at_stake",
    "likely_split",
]
# The others are raised by a load.
AlertKind = Literal[RunAlertKind, "book_closed", "days_restated"]


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as Europe/London") from None
    return name


def _valid_cron(text: str) -> str:
    try:
        CronSim(text, utc_now())
    except CronSimError as error:
        raise ValueError(f"{text!r} is not a cron line such as '0 19 * * 1-5': {error}") from None
    return text


class ScheduleSettings(Section):
    cron: Annotated[str, AfterValidator(_valid_cron)] = "0 19 * * 1-5"
    timezone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    lag_days: int = Field(0, ge=0, le=10)
    retries: int = Field(12, ge=0, le=1000)
    retry_seconds: float = Field(600.0, ge=0)
    catch_up_days: int = Field(30, ge=0, le=10_000)
    port: int = Field(4200, ge=0, le=65_535)


class Limit(Section):
    book: str = "total"
    measure: Literal["var", "es"]
    confidence: Confidence
    amount: float = Field(gt=0)


class NotifySettings(Section):
    block: Annotated[str, Field(pattern="^[a-z0-9-]+/[a-z0-9-]+$")] | None = None
    on: list[AlertKind] = list(get_args(AlertKind))

    @property
    def sent_kinds(self) -> list[AlertKind]:
        """Whoever asks to hear of a failed run also hears of a run that has failed in part."""
        stages: list[AlertKind] = ["stage_failed"] if "run_failed" in self.on else []
        return self.on + stages if self.block else []


class ReportSettings(Section):
    automatic: bool = True


class RetentionSettings(Section):
    detail_days: int | None = Field(None, ge=0, le=100_000)
    replaced_days: int | None = Field(None, ge=0, le=100_000)


class WaitSettings(Section):
    lock_seconds: float = Field(600.0, ge=0)
    settle_seconds: float = Field(2.0, ge=0, le=3600)
    cluster_seconds: float = Field(120.0, gt=0)
