"""Our functions as Prefect tasks: the stages, and the steps that are no stage."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.utilities.annotations import quote

from tailbook.engine.time.dates import to_date
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.plan.stages import Stage, StageLog
from tailbook.tasks.store.running import showing_position

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def as_task(function: Callable[..., Any], name: str | None = None, **options: Any) -> Any:
    """Never cached, for the store decides what is unchanged."""
    name = name or function.__name__.replace("_", "-")
    return task(name=name, cache_policy=NO_CACHE, persist_result=False, **options)(function)


def step(
    function: Callable[Parameters, Result], name: str | None = None, **options: Any
) -> Callable[Parameters, Result]:
    """Arguments are quoted, or Prefect would walk through every array in them."""
    prefect_task = as_task(function, name, **options)

    def call(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        quoted = {keyword: quote(value) for keyword, value in keywords.items()}
        result: Result = prefect_task(*map(quote, arguments), **quoted)
        return result

    return call


def stage(
    log: StageLog, name: Stage, function: Callable[Parameters, Result], days: Sequence[int] = ()
) -> Callable[Parameters, Result]:
    """A task under the stage's name, which the log times. Without `days`, it serves all dates."""
    run_name = f"{name} from {to_date(days[0])}" if days else None
    prefect_task = step(function, name, task_run_name=run_name)

    def call(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        with log.during(name, days):
            return prefect_task(*arguments, **keywords)

    return call


@contextmanager
def stage_log(workspace: Workspace) -> Iterator[StageLog]:
    """Of the flow run in progress. `status` shows the stage that it last entered."""
    with showing_position(workspace, str(flow_run.get_name())) as show:

        def on_entry(name: Stage, days: Sequence[int]) -> None:
            first, last = (str(to_date(days[end])) if days else None for end in (0, -1))
            show(name, first, last)

        yield StageLog(flow_run.get_id(), on_entry)
