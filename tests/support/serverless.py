"""Flows as plain functions, for the tests that are about something other than Prefect."""

from contextlib import contextmanager

import pytest


@contextmanager
def _session(workspace, **options):
    from prefect import Flow, Task
    from prefect.logging import disable_run_logger
    from prefect.settings import temporary_settings
    from prefect.utilities.annotations import quote

    def unquoted(value):
        return value.unquote() if isinstance(value, quote) else value

    def call(self, *arguments, **keywords):
        return self.fn(*map(unquoted, arguments), **{k: unquoted(v) for k, v in keywords.items()})

    # Whatever still asks for a server must fail, and not find or start one.
    no_server = {"api.url": "", "server.ephemeral.enabled": False}
    with pytest.MonkeyPatch.context() as patch, disable_run_logger(), temporary_settings(no_server):
        patch.setattr(Flow, "__call__", call)
        patch.setattr(Task, "__call__", call)
        patch.setattr("tailbook.flows.reporting.leave_artifact", lambda markdown: None)
        yield


@contextmanager
def without_prefect():
    """Inside, the API runs the same flows and tasks with no server, and so with no retries."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tailbook.flows.session.prefect_session", _session)
        yield
