import os
from contextlib import nullcontext
from pathlib import Path

import pytest

from support import ROOT
from support.serverless import without_prefect
from tailbook.flows.server import local_server  # also turns telemetry off, before Prefect loads

# Before NumPy loads. Idle BLAS threads spin, and beside a second worker cost more than the sums.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Workers take whole files in this order. With the short ones last, they finish together.
LONGEST_FIRST = ("test_", "flows/", "tasks/", "cli/", "api/", "")


def pytest_collection_modifyitems(items):
    def rank(item):
        path = os.path.relpath(item.path, ROOT / "tests")
        return [path.startswith(start) for start in LONGEST_FIRST].index(True)

    items.sort(key=rank)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Only a test that asks for `prefect_server` gets Prefect. This covers its fixtures too."""
    with nullcontext() if "prefect_server" in item.fixturenames else without_prefect():
        return (yield)


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """One real server for every flow of this test process, and for the commands that it starts."""
    home = tmp_path_factory.mktemp("prefect")
    with local_server(home / "server", "scratch") as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(home))
        patch.setenv("PREFECT_API_URL", server.api_url)
        from prefect.settings import PREFECT_API_URL, temporary_settings

        server.wait_until_ready()
        with temporary_settings({PREFECT_API_URL: server.api_url}):
            yield server


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("TAILBOOK_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the real market data is not here; set TAILBOOK_SHARED to its folder")
    return folder
