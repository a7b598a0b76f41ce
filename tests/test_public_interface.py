"""The released interface may grow, and must not shrink or change.

At a release, store the new one: python tests/test_public_interface.py
"""

import dataclasses
import inspect
import json
import tempfile
from copy import deepcopy
from enum import Enum
from pathlib import Path

import duckdb
import pytest
import typer

from tailbook import api
from tailbook.cli.main import app
from tailbook.tasks.settings import Settings

SNAPSHOT = Path(__file__).parent / "stored/public_interface.json"
# The interface is {owner: {member: {fact: value}}}. An owner is a command, a name of the API, a
# table of the settings, a macro or a view. A member that must be given has the fact `required`.
REQUIRED = {"required": True}


def text_of(default):
    return repr(str(default)) if isinstance(default, Path | Enum) else repr(default)


def command_members(command):
    members = {}
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    for one in command.params:
        facts = REQUIRED if one.required else {"default": text_of(one.default)}
        if isinstance(one.default, Enum):
            facts = facts | {"allows": sorted(choice.value for choice in type(one.default))}
        if one in arguments:
            members[f"argument {arguments.index(one) + 1}"] = facts | {"count": one.nargs}
        else:
            takes = "nothing" if one.is_flag else "many" if one.multiple else "one"
            members |= dict.fromkeys(one.opts + one.secondary_opts, facts | {"takes": takes})
    return members


def commands():
    group = typer.main.get_command(app)
    named = {f"tailbook {name}": command for name, command in group.commands.items()}
    return {name: command_members(one) for name, one in ({"tailbook": group} | named).items()}


def parameters_of(function):
    members = {}
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        facts = {"kind": one.kind.name.lower()}
        if one.kind <= one.POSITIONAL_OR_KEYWORD:
            facts["position"] = position
        if one.default is not one.empty:
            facts["default"] = text_of(one.default)
        elif one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            facts |= REQUIRED
        members[one.name] = facts
    return members


def api_members(public):
    if not inspect.isclass(public):
        return parameters_of(public)
    members = {name: {} for name in vars(public) if not name.startswith("_")}
    if dataclasses.is_dataclass(public):
        return members | parameters_of(public)
    status = {"exit_status": {"value": public.exit_status}}
    return members | status | {f"is a {base.__name__}": {} for base in public.__mro__[1:-2]}


def settings_tables(schema):
    """By their place in the file, since the classes behind them may be renamed."""
    tables = {}

    def forms(node):
        node = schema["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node
        options = node.get("anyOf") or node.get("oneOf")
        return [form for one in options for form in forms(one)] if options else [node]

    def allowed(node, path):
        """Its types and choices. A table within it is recorded on the way."""
        for form in forms(node):
            if "properties" in form:
                tables[path] = {key: facts(form, key, path) for key in form["properties"]}
            choices = form.get("enum", [form["const"]] if "const" in form else [])
            yield from map(repr, choices) if choices else [form.get("type", "any")]
            inner = [form.get("items"), form.get("additionalProperties")]
            for one in inner + list(form.get("patternProperties", {}).values()):
                if isinstance(one, dict):
                    yield from (f"of {kind}" for kind in allowed(one, f"{path}.*"))

    def facts(table, key, path):
        node = table["properties"][key]
        found = {"allows": sorted(set(allowed(node, f"{path}.{key}")))}
        if key in table.get("required", ()):
            return found | REQUIRED
        choices = node.get("items", {}).get("enum")
        if choices and node.get("default") == choices:
            return found | {"default": "all"}  # so it may grow with the choices
        # The keys of a table have their own defaults.
        is_plain = "default" in node and f"{path}.{key}" not in tables
        return found | ({"default": node["default"]} if is_plain else {})

    list(allowed(schema, "settings"))
    return tables


def macros_and_views(folder):
    trades = api.init(folder) / "trades.csv"
    trades.write_text(
        "trade_id,book,product,currency,notional,underlying\none,equity,stock,USD,1,ACME\n"
    )
    api.ingest(trades, workspace=folder)
    with duckdb.connect(folder / "risk.duckdb", read_only=True) as connection:
        columns = connection.sql(
            """SELECT views.schema_name, view_name, column_name, data_type
            FROM duckdb_views() AS views JOIN duckdb_columns() ON table_oid = view_oid
            WHERE NOT views.internal AND views.schema_name NOT IN ('history', 'inputs')
            ORDER BY 1, 2, column_index"""
        ).fetchall()
        macros = connection.sql(
            """SELECT function_type, function_name, parameters FROM duckdb_functions()
            WHERE NOT internal AND database_name = current_database() ORDER BY ALL"""
        ).fetchall()
    found = {
        f"{kind} {name}": {one: {"position": n} | REQUIRED for n, one in enumerate(parameters)}
        for kind, name, parameters in macros
        if name != "tail_count"  # the other macros' helper
    }
    for schema, view, column, kind in columns:
        found.setdefault(f"view {schema}.{view}", {})[column] = {"type": kind}
    return found


def current_interface(folder):
    return (
        commands()
        | {f"api.{name}": api_members(getattr(api, name)) for name in api.__all__}
        | settings_tables(Settings.model_json_schema())
        | macros_and_views(folder)
    )


def broken_facts(old, new):
    if new.get("required") and not old.get("required"):
        yield "is now required"
    for fact, was in old.items():
        if fact == "allows":
            if lost := sorted(set(was) - set(new.get(fact, ()))):
                yield f"no longer allows {', '.join(lost)}"
        elif fact != "required" and new.get(fact) != was:
            yield f"changed its {fact} from {was} to {new.get(fact)}"


def breaks(released, current):
    found = [f"{owner} was removed" for owner in released if owner not in current]
    for owner in filter(current.__contains__, released):
        old, new = released[owner], current[owner]
        for name in old | new:
            if name not in new:
                found.append(f"{owner}: {name} was removed")
            elif name in old:
                found += [f"{owner}: {name} {how}" for how in broken_facts(old[name], new[name])]
            elif new[name].get("required"):
                found.append(f"{owner}: {name} is new and required")
    return found


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    return current_interface(tmp_path_factory.mktemp("interface") / "desk")


def test_all_that_was_released_is_still_there(current):
    assert breaks(json.loads(SNAPSHOT.read_text()), current) == []


@pytest.mark.parametrize(
    ("owner", "member"),
    [
        ("tailbook backfill", "--stale"),
        ("tailbook run", "-w"),
        ("tailbook whatif", "argument 1"),
        ("api.whatif", "exact_xva"),
        ("api.Outcome", "partial"),
        ("api.Outcome", "dates"),
        ("api.InputError", "is a TailbookError"),
        ("settings.capital.default", "draws"),
        ("settings.currencies.*", "spot_lag"),
        ("settings.limits.*", "amount"),
        ("table_macro group_risk", "confidence"),
        ("view main.risk_measures", "upper"),
        ("view all_runs.kva", "label"),
    ],
)
def test_a_removal_fails_and_an_addition_passes(current, owner, member):
    smaller = deepcopy(current)
    facts = smaller[owner].pop(member)
    assert breaks(current, smaller) == [f"{owner}: {member} was removed"]
    must_be_given = [f"{owner}: {member} is new and required"] if "required" in facts else []
    assert breaks(smaller, current) == must_be_given
    del smaller[owner]
    assert breaks(current, smaller) == [f"{owner} was removed"]
    assert breaks(smaller, current) == []


@pytest.mark.parametrize(
    ("changed", "complaint"),
    [
        (lambda file, date=None, *, force=False, label=None: None, None),
        (lambda file="a", date=None, label=None, *, force=False: None, None),
        (lambda file, date=None, *, force=False, label: None, "label is new and required"),
        (lambda file, date, *, force=False: None, "date is now required"),
        (lambda file, label=None, date=None, *, force=False: None, "date changed its position"),
        (lambda file, *, date=None, force=False: None, "date changed its kind"),
        (lambda file, date=None, *, force=True: None, "force changed its default"),
        (lambda path, date=None, *, force=False: None, "file was removed"),
    ],
)
def test_a_signature_may_change_only_so_that_old_calls_work(changed, complaint):
    released = parameters_of(lambda file, date=None, *, force=False: None)
    found = breaks({"f": released}, {"f": parameters_of(changed)})
    assert found[0].startswith(f"f: {complaint}") if complaint else found == []


def test_a_lost_choice_and_a_changed_type_fail(current):
    changed = deepcopy(current)
    changed["settings.kva"]["method"]["allows"].remove("'nested'")
    changed["settings.kva"]["capital"]["allows"].append("'another'")
    changed["view main.kva"]["value"]["type"] = "FLOAT"
    assert breaks(current, changed) == [
        "settings.kva: method no longer allows 'nested'",
        "view main.kva: value changed its type from DOUBLE to FLOAT",
    ]


def snapshot_text(interface):
    """JSON with a line for each member, so that a diff shows what a release added."""

    def lines(members):
        return ",".join(f"\n  {json.dumps(name)}: {json.dumps(one)}" for name, one in members)

    owners = (
        f"{json.dumps(owner)}: {{{lines(one.items())}\n}}" for owner, one in interface.items()
    )
    return "{\n" + ",\n".join(owners) + "\n}\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        SNAPSHOT.write_text(snapshot_text(current_interface(Path(scratch) / "desk")))
