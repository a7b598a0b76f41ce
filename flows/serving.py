"""`tailbook serve`: the workspace's flows as Prefect deployments, and a server for them."""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from filelock import FileLock, Timeout

from tailbook.flows.server import configured_server, local_server, reporting_to
from tailbook.tasks.common.errors import TailbookError
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.settings import read_settings

# A scheduled run that waits for files must leave room for a backfill from the UI.
MOST_RUNS_AT_ONCE = 4


def deployment_name(workspace: Workspace) -> str:
    """Unique by path, since several workspaces may share a server."""
    digest = hashlib.sha256(bytes(workspace.root)).hexdigest()[:6]
    plain = "".join(c if c.isalnum() else "-" for c in workspace.root.name)
    return f"{plain}-{digest}"


def serve_workspace(
    workspace: Workspace, port: int | None, announce: Callable[[str], None]
) -> None:
    """Returns when it is interrupted. The schedule is read once; other settings by each run."""
    schedule = read_settings(workspace.settings_file).schedule
    workspace.private.mkdir(exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(workspace.serving_lock, timeout=2))
        except Timeout:
            raise TailbookError(f"{workspace.root} is being served already.") from None
        workspace.served_port.unlink(missing_ok=True)
        api_url = configured_server()
        if api_url is None:
            port = schedule.port if port is None else port
            server = stack.enter_context(local_server(workspace.prefect_home, "full", port))
            server.wait_until_ready()
            api_url = server.api_url
            workspace.served_port.write_text(str(server.port))
            stack.callback(workspace.served_port.unlink)
        stack.enter_context(reporting_to(api_url))

        from prefect import serve
        from prefect.schedules import Cron
        from prefect.types.entrypoint import EntrypointType

        from tailbook.flows import risk

        shared: dict[str, Any] = {
            "name": deployment_name(workspace),
            "parameters": {"workspace": str(workspace.root)},
            "entrypoint_type": EntrypointType.MODULE_PATH,
        }
        deployments: list[Any] = [
            risk.daily.to_deployment(
                schedule=Cron(schedule.cron, timezone=schedule.timezone), **shared
            ),
            risk.backfill.to_deployment(**shared),
        ]
        announce(
            f"Serving {workspace.root} on '{schedule.cron}' ({schedule.timezone}). "
            f"Prefect is at {api_url.removesuffix('/api')}. Ctrl-C stops it."
        )
        serve(*deployments, print_starting_message=False, limit=MOST_RUNS_AT_ONCE)
