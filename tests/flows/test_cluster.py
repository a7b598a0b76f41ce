"""A real Dask scheduler and two worker processes, on loopback."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client

from support.workspaces import (
    DATES,
    assert_same_figures,
    figures,
    make_workspace,
    tailbook_process,
    wait_for,
)
from tailbook import api

BACKFILL = ("backfill", "--from", DATES[-55], "--to", DATES[-1])
ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def workspaces(tmp_path_factory, prefect_server):
    empty = make_workspace(tmp_path_factory.mktemp("empty"))
    local = shutil.copytree(empty, tmp_path_factory.mktemp("local") / "copy", symlinks=True)
    api.backfill(DATES[-55], DATES[-1], workspace=local)
    return empty, figures(local)


def test_a_worker_killed_midway_changes_no_figure(workspaces, tmp_path):
    folder = shutil.copytree(workspaces[0], tmp_path / "copy", symlinks=True)
    elsewhere, address_file = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", address_file)
        address = json.loads(wait_for(lambda: address_file.exists() and address_file.read_text()))[
            "address"
        ]
        workers = {
            name: start("worker", address, "--nthreads", "1", "--no-nanny", "--name", name)
            for name in "ab"
        }
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        named = {
            place: about["name"] for place, about in client.scheduler_info()["workers"].items()
        }

        command = stack.enter_context(ThreadPoolExecutor()).submit(
            tailbook_process, *BACKFILL, "--scheduler", address, cwd=folder
        )
        busy = wait_for(
            lambda: command.done() or [place for place, keys in client.processing().items() if keys]
        )
        assert not command.done(), command.result().stderr
        workers[named[busy[0]]].kill()
        done = command.result()
        assert len(client.nthreads()) == 1
    assert done.returncode == 0, done.stderr
    assert_same_figures(figures(folder), workspaces[1])


def test_a_local_cluster_gives_the_same_figures(workspaces, tmp_path):
    folder = shutil.copytree(workspaces[0], tmp_path / "copy", symlinks=True)
    done = tailbook_process(*BACKFILL, "--scheduler", "local", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    assert_same_figures(figures(folder), workspaces[1])
