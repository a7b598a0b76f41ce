"""Deciding which dates a run produces, from which loads and with which settings."""

from dataclasses import dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.products.catalogue import names_where
from tailbook.engine.time.calendars import Calendar, calendar
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.common.errors import InputError, TailbookError
from tailbook.tasks.common.version import code_version
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.admission import today_for
from tailbook.tasks.ingest.loads import last_load_id
from tailbook.tasks.inputs.dates import FIRST_DATE, LAST_DATE
from tailbook.tasks.plan.request import Request, settings_for
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import connect, sql

_SPARE_DAYS = 10


@dataclass(frozen=True)
class Plan:
    settings: Settings
    days: tuple[int, ...]
    last_load_id: int
    label: str
    known_at: datetime | None
    code_version: str
    reusable: dict[tuple[int, str], int]  # run ids, by day and input fingerprint

    @property
    def calendar(self) -> Calendar:
        return calendar(self.settings.calendar_name)

    def first_guess_of_history(self) -> int:
        """The scenario window of the first date, with room for a few missing days."""
        return int(
            self.calendar.advance(self.days[0], -self.settings.longest_window.size - _SPARE_DAYS)
        )


def business_days(settings: Settings, first: date, last: date) -> tuple[int, ...]:
    if first > last:
        raise InputError(f"--from {first} is after --to {last}.")
    if first < FIRST_DATE or last > LAST_DATE:
        raise InputError(f"Dates must lie from {FIRST_DATE} to {LAST_DATE}.")
    days = calendar(settings.calendar_name).between(to_day(first), to_day(last))
    if (
        len(days)
        and calendar(settings.calendar_name).count(0, days[0]) < 2 * settings.longest_window.size
    ):
        raise InputError(f"{first} leaves no room for {settings.window.size} earlier scenarios.")
    if len(days) == 0:
        span = f"{first} is not a" if first == last else f"{first} to {last} holds no"
        raise InputError(f"{span} business day of the {settings.calendar_name} calendar.")
    return tuple(days.tolist())


def lacking_inputs(
    connection: Connection, settings: Settings, load_id: int, book_of: date | None = None
) -> tuple[dict[date, set[str]], set[str]]:
    """The business days that have some of the inputs that the book needs, latest first, and which
    of them each lacks; and all of those inputs."""
    known = {"currency": settings.base_currency, "last_load_id": load_id}
    with_cash_flows = {"with_cash_flows": names_where(lambda one: one.has_cash_flows)}
    products = {
        "on_spot": names_where(lambda one: one.underlying == "spot"),
        "with_options": names_where(lambda one: one.has_options),
    }
    is_open = calendar(settings.calendar_name).is_open
    former = {"former": settings.former_curves}
    dates = connection.execute(sql("quoted_dates"), known | with_cash_flows | former).fetchall()
    # Earlier releases took in quotes that were dated in the future.
    today = today_for(settings)
    quoted = {day: set(inputs) for day, inputs in dates if is_open[to_day(day)] and day <= today}
    held_on = {"day": book_of or next(iter(quoted), None)}
    needed = {
        name
        for (name,) in connection.execute(
            sql("awaited_inputs"), known | held_on | with_cash_flows | products
        ).fetchall()
    }
    return {
        day: needed - inputs for day, inputs in quoted.items() if needed & inputs or not needed
    }, needed


def _latest_date(connection: Connection, settings: Settings, load_id: int) -> date:
    lacking, needed = lacking_inputs(connection, settings, load_id)
    if not lacking:
        what = " or ".join(sorted(needed or {"swap rates", "prices"}))
        raise TailbookError(
            f"There are no {settings.base_currency} {what} on any "
            "business day. Load them with `tailbook ingest`, or correct `base_currency` in "
            "tailbook.toml."
        )
    return next((day for day in lacking if not lacking[day]), max(lacking))


def _known_load_id(connection: Connection, known_at: datetime | None) -> int:
    if known_at is None:
        return last_load_id(connection)
    load_id, first_load = connection.execute(sql("last_load_known_at"), [known_at]).fetchall()[0]
    if not load_id:
        since = f": the first load was at {first_load} UTC" if first_load else ""
        raise InputError(f"Nothing was known at {known_at} UTC{since}.")
    return int(load_id)


def _days(connection: Connection, settings: Settings, request: Request, load_id: int) -> list[int]:
    if request.stale:
        # In calendar days, with room for holidays.
        reach = {"label": request.name, "look_back": settings.look_back_days * 3 // 2}
        stale = connection.execute(sql("dates_to_mend"), reach).fetchall()
        first, last = request.first or date.min, request.last or date.max
        is_open = calendar(settings.calendar_name).is_open
        return [to_day(day) for (day,) in stale if first <= day <= last and is_open[to_day(day)]]
    last = request.last or _latest_date(connection, settings, load_id)
    if not request.catch_up:
        return list(business_days(settings, request.first or last, last))
    since = calendar(settings.calendar_name).advance(to_day(last), -settings.schedule.catch_up_days)
    window = {"first": to_date(int(since)), "last": last}
    missed = [day for (day,) in connection.execute(sql("dates_to_catch_up"), window).fetchall()]
    same = {"settings": settings.figures_json(), "code_version": code_version()}
    missed += [
        day for (day,) in connection.execute(sql("dates_to_retry"), window | same).fetchall()
    ]
    return [to_day(day) for day in (*sorted(missed), request.first) if day]


def plan_dates(workspace: Workspace, settings: Settings, request: Request) -> Plan:
    with connect(workspace) as connection:
        load_id = _known_load_id(connection, request.cut_off)
        settings = settings_for(connection, request, settings)
        days = _days(connection, settings, request, load_id)
        reusable = connection.execute(
            sql("reusable_runs"),
            {
                "label": request.name,
                "force": request.force,
                "known_at": request.cut_off,
                "settings": settings.figures_json(),
                "code_version": code_version(),
                "first": to_date(min(days, default=0)),
                "last": to_date(max(days, default=0)),
            },
        ).fetchall()
    return Plan(
        settings=settings,
        days=tuple(days),
        last_load_id=load_id,
        label=request.name,
        known_at=request.cut_off,
        code_version=code_version(),
        reusable={(to_day(as_of), fingerprint): run_id for as_of, fingerprint, run_id in reusable},
    )
