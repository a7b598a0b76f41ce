"""The command in a process of its own, into which a fault is put.

The processes are forked from one that has done the slow imports, and store two dates at a time.
"""

import multiprocessing
import os
import pkgutil
import resource
import signal
import sys

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tailbook.flows.risk", "tailbook.cli.main", "great_expectations"])


def _main(folder, arguments, api_url, log, die_at, file_limit):
    from tailbook.cli.main import main
    from tailbook.flows.server import reporting_to
    from tailbook.tasks.run import chunks

    chunks.MOST_DAYS_PER_CHUNK = 2
    if die_at:
        place, survived = die_at
        owner, name = pkgutil.resolve_name(place.rpartition(".")[0]), place.rpartition(".")[2]
        function, calls = getattr(owner, name), iter(range(survived))

        def dying(*args, **kwargs):
            if next(calls, None) is None:
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*args, **kwargs)

        setattr(owner, name, dying)
    if file_limit:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
    sys.argv = ["tailbook", *map(str, arguments), "-w", str(folder)]
    with log.open("w", buffering=1) as output, reporting_to(api_url):
        sys.stdout = sys.stderr = output
        main()


class Victim:
    """`die_at` names a function, and how many calls of it to survive before kill -9."""

    def __init__(self, server, folder, arguments, log, die_at=None, file_limit=None):
        self.log = log
        self.process = _FORKS.Process(
            target=_main, args=(folder, arguments, server.api_url, log, die_at, file_limit)
        )
        self.process.start()

    def finish(self):
        self.process.join(300)
        self.process.kill()
        return self.process.exitcode, self.log.read_text()
