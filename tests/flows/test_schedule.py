"""`tailbook serve`, with its own real Prefect server, and alerts to a web server of the test's."""

import json
import os
import subprocess
import threading
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import polars as pl
import pytest

from support.workspaces import (
    COMMAND,
    DATES,
    SETTINGS,
    TRADES,
    dates_of,
    make_workspace,
    market_tables,
    query,
    tailbook_process,
    wait_for,
)
from tailbook import api
from tailbook.tasks.plan.schedule import business_date
from tailbook.tasks.settings import Settings

LIMITS = """
[[limits]]
book = "rates"
measure = "es"
confidence = 0.9
amount = 100
[[limits]]
measure = "var"
confidence = 0.95
amount = 1e9
[[limits]]
book = "ratez"
measure = "var"
confidence = 0.95
amount = 1
[notify]
block = "custom-webhook/risk"
"""


@pytest.mark.parametrize(
    ("scheduled", "schedule", "expected"),
    [
        ("2024-03-05T01:00Z", {"timezone": "America/New_York"}, date(2024, 3, 4)),
        ("2024-03-03T22:00Z", {"timezone": "Asia/Tokyo"}, date(2024, 3, 4)),
        ("2024-03-09T05:00Z", {"lag_days": 1}, date(2024, 3, 8)),
        ("2024-07-04T19:00Z", {}, None),
    ],
)
def test_the_business_date_comes_from_the_scheduled_time(scheduled, schedule, expected):
    assert business_date(datetime.fromisoformat(scheduled), Settings(schedule=schedule)) == expected


@pytest.fixture
def webhook():
    class Recorder(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.is_up:
                server.messages.append(message)
            self.send_response(200 if server.is_up else 503)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        server.messages, server.is_up = [], True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def save_block(webhook):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    fields = {"subject": "{{subject}}", "body": "{{body}}"}
    url = f"http://127.0.0.1:{webhook.server_port}"
    CustomWebhookNotificationBlock(name="risk", url=url, json_data=fields).save(
        "risk", overwrite=True
    )


@pytest.mark.usefixtures("prefect_server")
def test_alerts_are_recorded_and_sent_once_even_after_an_outage(tmp_path, webhook, capsys):
    save_block(webhook)
    folder = make_workspace(tmp_path, SETTINGS + LIMITS)
    webhook.is_up = False
    api.backfill(DATES[-5], DATES[-2], workspace=folder)
    assert "Alerts could not be sent" in capsys.readouterr().err
    use = query(
        folder, f"SELECT book, is_breached FROM limit_use WHERE as_of = '{DATES[-2]}' ORDER BY 1"
    )
    assert use.rows() == [("rates", True), ("ratez", None), ("total", False)]
    exceptions = query(
        folder,
        "SELECT as_of, book FROM backtest_observations WHERE measure = 'var' AND is_exception "
        "ORDER BY ALL",
    )
    assert len(exceptions) > 0
    assert query(
        folder, "SELECT as_of, book FROM alerts WHERE kind = 'backtest_exception' ORDER BY ALL"
    ).equals(exceptions)

    webhook.is_up = True
    for _ in range(2):
        api.run(DATES[-2], workspace=folder, force=True)
    (message,) = webhook.messages
    assert message["subject"].endswith("backtest_exception, limit_breach, limit_unchecked")
    assert f"{DATES[-2]} limit_breach rates: es 90% of" in message["body"]
    assert "limit_breach rates" in " ".join(api.status(workspace=folder)["detail"])

    with pytest.raises(api.DatesFailedError):
        api.run("2023-09-01", workspace=folder)
    assert (
        "2023-09-01 run_failed: there are no usable USD swap rates" in webhook.messages[1]["body"]
    )


class Served:
    """The server's REST interface, which the UI uses too."""

    def __init__(self, port):
        self.client = httpx.Client(base_url=f"http://127.0.0.1:{port}/api")

    def find(self, what, **filters):
        return self.client.post(f"/{what}/filter", json=filters).raise_for_status().json()

    def deployment(self, flow):
        (found,) = wait_for(lambda: self.find("deployments", flows={"name": {"any_": [flow]}}))
        return found["id"]

    def start(self, flow, at=None, **parameters):
        state = {
            "type": "SCHEDULED",
            "state_details": {"scheduled_time": at or datetime.now(UTC).isoformat()},
        }
        body = {"parameters": parameters, "state": state}
        return self.client.post(
            f"/deployments/{self.deployment(flow)}/create_flow_run", json=body
        ).json()["id"]

    def outcome(self, run):
        """Its final state, and its artifact."""

        def final_state():
            state = self.client.get(f"/flow_runs/{run}").json()["state_type"]
            return state in ("COMPLETED", "FAILED", "CRASHED") and state

        state = wait_for(final_state)
        artifacts = self.find(
            "artifacts", artifacts={"flow_run_id": {"any_": [run]}}, sort="CREATED_DESC"
        )
        return state, artifacts[0]["data"]


def test_a_real_schedule_fires_waits_for_its_file_catches_up_and_publishes(tmp_path, webhook):
    from tailbook.flows.server import api_url_of, reporting_to

    # Whatever day this is, the lag makes the scheduled date one for which there is data.
    now = datetime.now(UTC)
    zone = "Etc/GMT-12" if not 2 <= now.hour < 22 else "UTC"
    today = (now + timedelta(hours=12 * (zone != "UTC"))).date()
    weekdays = [today - timedelta(days=back) for back in range(200)]
    weekdays = [day for day in reversed(weekdays) if day.weekday() < 5][-len(DATES) :]
    dated = {
        kind: rows.with_columns(pl.col("date").replace(DATES, weekdays))
        for kind, rows in market_tables().items()
    }
    late = dated["swaption_vols"].filter(date=weekdays[-1])
    dated["swaption_vols"] = dated["swaption_vols"].filter(pl.col("date") < weekdays[-1])
    lag = (today - weekdays[-1]).days
    schedule = (
        f'[schedule]\ncron = "* * * * *"\ntimezone = "{zone}"\n'
        f"lag_days = {lag}\n"
        "retries = 200\nretry_seconds = 0.5\nport = 0\n"
    )
    trades = "\n".join(
        line for line in TRADES.splitlines() if "-03-" not in line and "-01-" not in line
    )
    settings = f'calendar = "WEEKDAYS"\n{SETTINGS}{LIMITS}{schedule}'
    folder = make_workspace(tmp_path / "desk", settings, trades, **dated)

    environment = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
    environment |= {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with subprocess.Popen(
        [COMMAND, "serve"], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as serve:
        try:
            port = int(serve.stdout.readline().split("http://127.0.0.1:")[1].partition(".")[0])
            served = Served(port)
            with reporting_to(api_url_of(port)):
                save_block(webhook)
            assert (
                "<html"
                in httpx.get(f"http://127.0.0.1:{port}/", follow_redirects=True).text.lower()
            )
            assert (
                "is being served already"
                in tailbook_process("serve", cwd=folder, env=environment).stderr
            )

            assert (
                tailbook_process(
                    "run", "--date", weekdays[-5], cwd=folder, env=environment
                ).returncode
                == 0
            )
            assert served.find("flow_runs", flows={"name": {"any_": ["tailbook-run"]}})

            def waiting():
                tasks = served.find("task_runs")
                return [
                    task
                    for task in tasks
                    if task["name"].startswith("await-files") and task["run_count"] > 1
                ]

            fired = wait_for(waiting)[0]["flow_run_id"]
            daily = served.deployment("tailbook-daily")
            served.client.post(f"/deployments/{daily}/pause_deployment").raise_for_status()
            assert served.client.get(f"/flow_runs/{fired}").json()["auto_scheduled"]
            late.write_csv(folder / "inbox/vols.csv")
            state, artifact = served.outcome(fired)
            assert state == "COMPLETED"
            assert f"Figures as of {weekdays[-1]}" in artifact
            assert dates_of(folder, "SELECT DISTINCT as_of FROM kva ORDER BY 1") == weekdays[-5:]
            assert any(
                f"{weekdays[-1]} limit_breach" in message["body"] for message in webhook.messages
            )

            # A file that never comes, a holiday, and a backfill as the UI starts it.
            (folder / "tailbook.toml").write_text(settings.replace("retries = 200", "retries = 1"))
            never, holiday = (
                served.start("tailbook-daily", at=f"2020-01-{day + lag:02}T06:00:00Z")
                for day in (6, 5)
            )
            assert served.outcome(never)[0] == "FAILED"
            assert "Skipped" in served.outcome(holiday)[1]
            assert (
                "2020-01-06 run_failed: no USD swap rates or swaption vols dated 2020-01-06"
                in webhook.messages[-1]["body"]
            )
            backfill = served.start(
                "tailbook-backfill", first=str(weekdays[-7]), last=str(weekdays[-6])
            )
            assert served.outcome(backfill)[0] == "COMPLETED"
            assert dates_of(folder, "SELECT DISTINCT as_of FROM kva ORDER BY 1") == weekdays[-7:]
        finally:
            serve.terminate()
    assert serve.returncode == 0
    with pytest.raises(httpx.ConnectError):
        served.client.get("/health")
