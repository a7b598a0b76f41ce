"""Making a new workspace."""

from importlib.resources import files
from pathlib import Path

from tailbook.engine.market.conventions import BUILT_IN
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.workspace import SETTINGS_FILE, Workspace
from tailbook.tasks.inputs.kinds import KINDS
from tailbook.tasks.store.publish import publish_copy


def initialise(folder: str | Path, currency: str = "USD") -> Workspace:
    workspace = Workspace(Path(folder).expanduser().resolve())
    currency = currency.upper()
    if currency not in BUILT_IN:
        raise InputError(
            f"{currency!r} is not one of {', '.join(BUILT_IN)}. For another base currency, set it "
            f"in {SETTINGS_FILE} afterwards, with its conventions."
        )
    if workspace.settings_file.exists():
        raise InputError(f"{workspace.root} is a workspace already; it was left as it is.")
    if workspace.root.is_file() or workspace.published_link.exists():
        taken = workspace.root if workspace.root.is_file() else workspace.published_link
        raise InputError(f"{taken} is in the way. Choose another folder.")
    samples = workspace.root / "samples"
    for subfolder in (workspace.inbox, workspace.reports, samples):
        subfolder.mkdir(parents=True, exist_ok=True)
    for kind in KINDS.values():
        sample = samples / f"{kind.name}.csv"
        if not sample.exists():
            sample.write_text(",".join(column.name for column in kind.columns) + "\n")
    template = files("tailbook.tasks.settings").joinpath(SETTINGS_FILE).read_text(encoding="utf-8")
    workspace.settings_file.write_text(template.replace('"USD"', f'"{currency}"'), encoding="utf-8")
    with workspace.writing("init"):
        publish_copy(workspace)
    return workspace
