"""Choosing the Prefect server to which a command's flows report."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from filelock import FileLock, Timeout

from tailbook.flows.server import (
    STOP_SECONDS,
    answers,
    api_url_of,
    configured_server,
    local_server,
    reporting_to,
)
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import Workspace


def _served(workspace: Workspace) -> str | None:
    """The server of `tailbook serve`. Its port file outlives a kill, but its lock does not."""
    try:
        with FileLock(workspace.serving_lock, timeout=0):
            return None
    except Timeout:
        pass
    port = workspace.served_port.read_text() if workspace.served_port.exists() else ""
    return api_url_of(int(port)) if port and answers(int(port), STOP_SECONDS) else None


@contextmanager
def prefect_session(workspace: Workspace, *, needs_blocks: bool) -> Iterator[None]:
    """Flows called inside report to the configured server, to that of `tailbook serve`, or else
    to one that is started for them."""
    with ExitStack() as stack:
        with progress("Starting Prefect"):
            api_url = configured_server() or _served(workspace)
            if api_url is None:
                server = stack.enter_context(
                    local_server(workspace.prefect_home, "brief")
                    if needs_blocks
                    else local_server(workspace.private / "scratch", "scratch")
                )
                # These imports take seconds, which the server needs too.
                import tailbook.flows.risk  # noqa: F401
                from tailbook.tasks.validate.suites import prepare_validation

                prepare_validation()
                server.wait_until_ready()
                api_url = server.api_url
        with reporting_to(api_url):
            yield
