"""Checks one table against its model, and puts pydantic's findings into the shop's words."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from supervisor.files.faults import nearest, shown
from supervisor.files.toml import schema
from supervisor.files.values.scope import Scope

Model = TypeVar("Model", bound=BaseModel)
Keys: TypeAlias = tuple[str | int, ...]
"""The way to a value: ("products", 1, "times")."""

_WANTED = {
    "list": "a list, such as [2, 3]",
    "string": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "dict": "a table",
    "model": "a table",
}
_MEANT = {
    **dict.fromkeys(("qty", "amount", "count"), "quantity"),
    **dict.fromkeys(("machine", "machines", "stage", "on"), "at"),
    **dict.fromkeys(("steps", "routing", "operations"), "route"),
    **dict.fromkeys(("cavities", "batch"), "per_cycle"),
    "resource": "machine",
    "from": "start",
    "to": "end",
}
_NOT_SETTINGS = ("name", "machines", "carriers", "shifts", "lot")


class Finding(NamedTuple):
    keys: Keys
    sentence: str


def validate(
    model: type[Model], table: Mapping[str, Any], scope: Scope
) -> tuple[Model | None, list[Finding]]:
    """An unknown key is a finding, but leaves the rest of its table fit for further checks."""
    try:
        return model.model_validate(table, context=scope), []
    except ValidationError as error:
        details = error.errors(include_url=False)
    findings = list(_findings(model, details))
    if all(detail["type"] == "extra_forbidden" and len(detail["loc"]) == 1 for detail in details):
        known = {key: value for key, value in table.items() if key in _keys(model)}
        return validate(model, known, scope)[0], findings
    return None, findings


def _findings(model: type[BaseModel], details: list[ErrorDetails]) -> Iterator[Finding]:
    slips = {
        detail["loc"]: _meant(str(detail["loc"][-1]), _keys(_model_at(model, detail["loc"][:-1])))
        for detail in details
        if detail["type"] == "extra_forbidden"
    }
    misspelt = {(*keys[:-1], meant) for keys, meant in slips.items()}
    for detail in details:
        keys = detail["loc"]
        if keys in slips:
            advice = _advice(str(keys[-1]), slips[keys], _model_at(model, keys[:-1]))
            yield Finding(keys, f"is an unknown key; {advice}")
        elif detail["type"] != "missing" or keys not in misspelt:
            yield Finding(keys, _sentence(detail))


def _sentence(detail: ErrorDetails) -> str:
    kind, value = detail["type"], detail["input"]
    if kind == "missing":
        return "is missing; add it"
    if kind == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    # A secret in the wrong form is still a secret.
    quoted = "the value" if "password" in map(str, detail["loc"]) else shown(value)
    if kind.endswith(("_type", "_parsing", "_from_float")) and (wanted := _WANTED.get(kind.split("_")[0])):
        return f"{quoted} is the wrong kind of value; write {wanted}"
    return f"{quoted} is not allowed; {detail['msg'].replace('Input should', 'it must', 1)}"


def _meant(key: str, known: list[str]) -> str | None:
    key = key.lower()
    return _MEANT[key] if _MEANT.get(key) in known else nearest(key, known)


def _advice(key: str, meant: str | None, model: type[BaseModel] | None) -> str:
    if key == "lot" and model is schema.StepTable:
        return "move it out of the route, to its product"
    if key in ("split", "needs") and model is schema.ProductTable:
        return "move it into a step of a route"
    if model is schema.CarrierTable and key in _keys(schema.MachineTable):
        return "only a machine has it, so remove it, or move it directly below the name of its machine"
    if meant and model is schema.StepTable:
        return f"did you mean {meant!r}?"
    # In TOML a key belongs to the header above it, which catches out those who add a setting at the end.
    if model is not schema.PlantTable and key in _keys(schema.PlantTable) and key not in _NOT_SETTINGS:
        return "move it to the top of the file, above the first [[...]] header"
    if model is not schema.MachineTable and key in (
        "buffer",
        "transfer",
        "stage",
        "bypass",
        "shifts",
        "set_up_for",
        "setup_by",
        "position",
        "store",
    ):
        return "move it directly below the name of its machine"
    if meant:
        return f"did you mean {meant!r}?"
    return f"remove it, or use one of: {', '.join(_keys(model))}" if model else "remove it"


def _keys(model: type[BaseModel] | None) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()] if model else []


def _model_at(model: type[BaseModel], keys: Keys) -> type[BaseModel] | None:
    for key in keys:
        if field := model.model_fields.get(str(key)):
            inner = next(_models_in(field.annotation), None)
            if inner is None:
                return None
            model = inner
    return model


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
