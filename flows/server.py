"""Finding a Prefect server, or starting one on loopback for as long as it is needed."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Literal

from tailbook.tasks.common.errors import TailbookError

LOOPBACK = "127.0.0.1"
START_SECONDS = 180.0
STOP_SECONDS = 15.0
# `full` has the UI and the scheduler. `brief` opens the same database, for its blocks, without
# them. `scratch` keeps nothing and starts fastest.
Mode = Literal["full", "brief", "scratch"]
_SCRATCH_SETTINGS = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
}


def api_url_of(port: int) -> str:
    return f"http://{LOOPBACK}:{port}/api"


def answers(port: int, timeout: float) -> bool:
    connection = HTTPConnection(LOOPBACK, port, timeout=timeout)
    try:
        connection.request("GET", "/api/health")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


@dataclass(frozen=True)
class Server:
    port: int
    process: subprocess.Popen[bytes]
    log: Path

    @property
    def api_url(self) -> str:
        return api_url_of(self.port)

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not answers(self.port, timeout=2.0):
            if self.process.poll() is not None or time.monotonic() > deadline:
                last_words = self.log.read_text(errors="replace").strip().splitlines()[-1:]
                raise TailbookError(
                    f"The Prefect server did not start; see {self.log}. {''.join(last_words)}"
                )
            time.sleep(0.1)


@contextmanager
def local_server(folder: Path, mode: Mode, port: int = 0) -> Iterator[Server]:
    """Returns while the server is still starting, so that the caller can work meanwhile."""
    if mode == "scratch":
        shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    log = folder / "server.log"
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise TailbookError(
            f"Port {port} cannot be opened ({error.strerror}). Choose another with --port."
        ) from None
    with listener, log.open("wb") as output:
        port = listener.getsockname()[1]
        environment = os.environ | {
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
            "PREFECT_HOME": str(folder),
            "PREFECT_SERVER_UI_ENABLED": str(mode == "full"),
            "PREFECT_SERVER_UI_API_URL": api_url_of(port),
        }
        if mode == "scratch":
            environment |= _SCRATCH_SETTINGS
        process = subprocess.Popen(
            [sys.executable, "-Pm", "tailbook.flows.server_process", str(listener.fileno()), mode],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=environment,
            cwd=folder,
            pass_fds=[listener.fileno()],
            # Ctrl-C goes to us alone: the server must outlive the flow that reports to it.
            start_new_session=True,
        )
    try:
        yield Server(port, process, log)
    finally:
        try:
            process.communicate(timeout=0 if mode == "scratch" else STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _flush_history() -> None:
    """Send what Prefect has queued, or it is lost and printed as tracebacks at exit."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=STOP_SECONDS)
    APILogWorker.drain_all(timeout=STOP_SECONDS)


def configured_server() -> str | None:
    """The one in PREFECT_API_URL or the user's profile."""
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    api_url = get_current_settings().api.url
    if api_url:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise TailbookError(
                    f"The Prefect server at {api_url} does not answer ({error}). Start it, or "
                    "unset PREFECT_API_URL and tailbook starts its own."
                )
    return api_url or None


@contextmanager
def reporting_to(api_url: str) -> Iterator[None]:
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: api_url}):
        try:
            yield
        finally:
            _flush_history()
