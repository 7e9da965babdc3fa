"""A flag for each field of an options class, so that each is defined once."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

import typer
from pydantic import BaseModel

from ircur.adapters.errors import UserError
from ircur.adapters.strict_json import parse_json

Command = TypeVar("Command", bound=Callable[..., None])
_FORMS = {"ignore": "JSON|IMAGE", "value_range": "LOW,HIGH", "size": "WxH"}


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
    values = {name: value for name, value in flags.items() if value is not None}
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
