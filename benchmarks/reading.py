"""How the time to read a file grows with its rows, for plain, quoted and European text."""

import time
from datetime import date, timedelta

from tailbook.tasks.ingest.reader import read_tables
from tailbook.tasks.inputs.options import ReadOptions

DIALECTS = {
    "plain": ("date,currency,tenor,rate", "{day},USD,{tenor}M,0.0{digits}"),
    "quoted": ("date,currency,tenor,rate", '"{day}","USD","{tenor}M","0.0{digits}"'),
    "European": ("Date;Ccy;Tenor;Rate (%)", "{day:%d.%m.%Y};EUR;{tenor} Mo;3,{digits}"),
}


def seconds_to_read(header, line, rows):
    days = [date(1990, 1, 1) + timedelta(day) for day in range(rows // 100)]
    lines = (
        line.format(day=day, tenor=n, digits=n * day.toordinal())
        for day in days
        for n in range(1, 101)
    )
    content = "\n".join([header, *lines]).encode()
    started = time.perf_counter()
    (table,) = read_tables("rates", content, ReadOptions())
    assert len(table.rows) == rows
    return time.perf_counter() - started


if __name__ == "__main__":
    for name, dialect in DIALECTS.items():
        _, small, large = (seconds_to_read(*dialect, rows) for rows in (1000, 100_000, 1_000_000))
        print(
            f"{name}: {small:.2f} s for 100,000 rows, "
            f"{large:.2f} s for 1,000,000: {large / small:.1f} times"
        )
