"""The variants that a study compares."""

import datetime
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from tailbook.engine.scenarios.methods import Method
from tailbook.engine.scenarios.smile_methods import SMILE_METHODS
from tailbook.engine.time.dates import to_day
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.inputs.options import checked_options
from tailbook.tasks.plan.dates import business_days
from tailbook.tasks.settings import Settings, read_settings, with_overrides
from tailbook.tasks.settings.risk import Decay, MethodName
from tailbook.tasks.settings.sections import Shift, without_repeats

MOST_VARIANTS = 500
BOGERDS_METHODS = [name for name in SMILE_METHODS if not name.startswith("malz")]
_WEIGHTINGS = ("ewma", "garch", "age_weighted")
# Each parameter of a variant, and the setting that it stands for.
PARAMETERS = {
    "black_shift": "scenarios.black_shift",
    "beta": "sabr.beta",
    "sabr_shift": "sabr.shift",
    "ewma_decay": "scenarios.ewma_decay",
    "age_decay": "scenarios.age_decay",
}
_Choices = Field(min_length=1, max_length=MOST_VARIANTS)


class Grid(BaseModel):
    """The defaults are Bogerd's, with the filtered and age-weighted methods beside them."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    methods: Annotated[list[MethodName], _Choices, AfterValidator(without_repeats)] | None = None
    black_shifts: Annotated[list[Shift], _Choices] = Field([0.01, 0.02, 0.03])
    betas: Annotated[list[Annotated[float, Field(ge=0, le=1)]], _Choices] = Field([0.2, 0.5, 0.8])
    sabr_shifts: Annotated[list[Shift], _Choices] = Field([0.01, 0.02, 0.03])
    ewma_decays: Annotated[list[Decay], _Choices] | None = None
    age_decays: Annotated[list[Decay], _Choices] | None = None
    book: str | None = None
    split: datetime.date | None = None


@dataclass(frozen=True)
class Variant:
    name: str
    method: Method
    parameters: dict[str, float]
    settings: Settings


def _axes(
    grid: Grid, settings: Settings, method: Method, *, has_smiles: bool
) -> dict[str, list[float]]:
    """The parameters that the method's scenarios depend on."""
    axes, chosen = {}, settings.scenarios
    if has_smiles and "black" in method.smiles:
        axes["black_shift"] = grid.black_shifts
    if has_smiles and "sabr" in method.smiles:
        axes |= {"beta": grid.betas, "sabr_shift": grid.sabr_shifts}
    if "ewma" in method.words:
        axes["ewma_decay"] = grid.ewma_decays or [chosen.ewma_decay]
    if "age_weighted" in method.words:
        axes["age_decay"] = grid.age_decays or [chosen.age_decay]
    return {name: without_repeats(values) for name, values in axes.items()}


def _without_smiles(name: str) -> str:
    return "+".join(word for word in name.split("+") if word not in SMILE_METHODS) or "historical"


def variants_of(grid: Grid, settings: Settings, *, has_smiles: bool = True) -> list[Variant]:
    """For a book without options on rates, all smile methods are one."""
    official = settings.methods[0].smiles
    names = grid.methods or [*BOGERDS_METHODS, *(f"{official}+{word}" for word in _WEIGHTINGS)]
    variants: list[Variant] = []
    for name in names if has_smiles else without_repeats([*map(_without_smiles, names)]):
        method = Method.named(name)
        axes = _axes(grid, settings, method, has_smiles=has_smiles)
        for values in product(*axes.values()):
            if len(variants) == MOST_VARIANTS:
                raise InputError(
                    f"The grid has over {MOST_VARIANTS} variants. Study a smaller one."
                )
            parameters = dict(zip(axes, values, strict=True))
            changes = {PARAMETERS[key]: value for key, value in parameters.items()}
            title = " ".join([name, *(f"{key}={value:.15g}" for key, value in parameters.items())])
            its_own = with_overrides(settings, changes | {"scenarios.methods": [name]})
            variants.append(Variant(title, method, parameters, its_own))
    return variants


def checked_study(
    workspace: Workspace,
    first: datetime.date,
    last: datetime.date,
    choices: dict[str, Any],
    overrides: dict[str, Any],
) -> tuple[Grid, Settings]:
    """The grid, and the settings that it starts from; or what is wrong with the request."""
    grid = checked_options(Grid, {key: one for key, one in choices.items() if one is not None})
    settings = with_overrides(read_settings(workspace.settings_file), overrides)
    days = business_days(settings, first, last)
    if len(days) < 2:
        raise InputError("A study needs two business days: one to forecast, and one to test.")
    if grid.split and not days[1] <= to_day(grid.split) < days[-1]:
        raise InputError(f"--split {grid.split} must leave some of {first} to {last} on each side.")
    variants_of(grid, settings)
    return grid, settings
