"""A flag for each field of an options class, so that each is defined once."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from pydantic import BaseModel

from ircur.adapters.errors import UserError
from ircur.adapters.strict_json import parse_json

Command = TypeVar("Command", bound=Callable[..., None])
_PLACES = {
    "zones": "A polygon in fractions of the frame, as in porch=[[0.7,0.5],[0.9,0.5],[0.9,1]]",
    "lines": "Two points in fractions of the frame, as in gate=[[0.5,0],[0.5,1]]",
}
_LISTS = {"labels": "--label", "webhook_events": "--webhook-event"}
_FORMS = {"ignore": "JSON|IMAGE", "background": "IMAGE", "value_range": "LOW,HIGH", "size": "WxH"}


def with_flags(model: type[BaseModel], names: Iterable[str]) -> Callable[[Command], Command]:
    """The command gets them as keywords, None where not given; `given` makes them the model's values."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        for name in names:
            field = model.model_fields[name]
            text = " ".join((field.description or "").split())
            text += "" if field.default is None else f" Default: {str(field.default).lower()}."
            kind: Any = bool | None if field.annotation is bool else str | None
            option = typer.Option(
                help=text,
                show_default=False,
                metavar=None if field.annotation is bool else _FORMS.get(name, "VALUE"),
            )
            if name in _PLACES:
                kind = list[str] | None
                option = typer.Option(
                    f"--{name[:-1]}", help=f"{_PLACES[name]}; may be repeated.", metavar="NAME=JSON"
                )
            if name in _LISTS:
                kind = list[str] | None
                text = f"{field.description} It may be repeated."
                option = typer.Option(_LISTS[name], help=text, metavar="NAME", show_default=False)
            parameters.append(
                inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
                )
            )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def given(flags: dict[str, Any]) -> dict[str, Any]:
    values = {name: value for name, value in flags.items() if value not in (None, [])}
    values |= {name: _places(name, values[name]) for name in _PLACES if name in values}
    if "value_range" in values:
        values["value_range"] = values["value_range"].strip("[]() ").replace(",", " ").split()
    if values.get("ignore", "").lstrip().startswith("["):
        try:
            values["ignore"] = parse_json(values["ignore"])
        except ValueError:
            raise UserError(
                "--ignore must be an image's path, or JSON like [[[0,0],[1,0],[1,0.1]]]"
            ) from None
    return values


def _places(key: str, texts: list[str]) -> dict[str, Any]:
    places = {}
    for name, _, points in (text.rpartition("=") for text in texts):
        if name in places:
            raise UserError(f"--{key[:-1]} has the name {name!r} twice; rename one")
        try:
            places[name] = parse_json(points if name else "")
        except ValueError:
            raise UserError(f"--{key[:-1]} must be NAME=JSON. {_PLACES[key]}") from None
    return places


def files_named(flags: dict[str, Any], *others: Path | None) -> tuple[Path, ...]:
    """The files that a command reads beside its video, so that it writes over none of them."""
    names = [
        flags[key] for key in flags if key.endswith(("_file", "_key")) or key in ("ignore", "background")
    ]
    return tuple(Path(name) for name in (*names, *others) if name)
