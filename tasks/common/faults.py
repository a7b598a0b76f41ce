"""Whatever may go wrong in a stage that a run can do without."""

from traceback import walk_tb

from polars.exceptions import PanicException

from tailbook.engine.notices import UnusableMarketError
from tailbook.tasks.common.errors import TailbookError

# A panic in polars is no `Exception`. An interrupt must still stop the run.
ANY_FAULT = (Exception, PanicException)


def why(fault: BaseException) -> str:
    """No traceback is shown, so an unexpected error comes with our last line that it passed."""
    if isinstance(fault, TailbookError | UnusableMarketError | OSError):
        return str(fault).rstrip(".")
    places = [
        f" in {module}, line {line}"
        for frame, line in walk_tb(fault.__traceback__)
        if (module := frame.f_globals.get("__name__", "")).startswith("tailbook.")
    ]
    return f"{type(fault).__name__}: {fault}".rstrip(".: ") + "".join(places[-1:])
