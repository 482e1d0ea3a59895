"""Options that commands share, from flags and from a TOML file.

A command asks for a group of them by taking the model that validates it:

    @shared_options
    def fit(source: Source, reading: ReadOptions, grid: GridOptions, settings: Settings) -> None: ...
"""

import json
import re
import tomllib
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import BaseModel, ValidationError

from streamtl.cli.flags import FLAGS
from streamtl.common import StreamtlError
from streamtl.registry import explain

Source = Annotated[str, typer.Argument(metavar="FILE", help="A logger file, or - for stdin.")]
_Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A TOML file of these options. Flags override it.")
]


def shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each parameter that is a model in `FLAGS` by that model's flags, and add --config."""
    parameters = signature(command).parameters.values()
    groups = {p.name: model for p in parameters for model in FLAGS if p.annotation is model}
    flags = {name: flag for model in groups.values() for name, flag in FLAGS[model].items()}

    @wraps(command, assigned=("__module__", "__name__", "__doc__"))
    def run(config: Path | None, **arguments: Any) -> None:
        given = {name: value for name in flags if (value := arguments.pop(name)) not in (None, [])}
        given |= {name: plugin_spec(given[name]) for name in ("marginal", "interval") if name in given}
        options = (_read_toml(config) if config else {}) | given
        command(**arguments, **{name: _validate(model, options) for name, model in groups.items()})

    own = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters if p.name not in groups]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in (flags | {"config": _Config}).items()
    ]
    run.__signature__ = Signature(own + added)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in own + added}
    return run


def plugin_spec(text: str) -> dict[str, Any]:
    """A plugin as a flag gives it, in the form that `registry.create` takes.

    >>> plugin_spec("mine:weights=[1,2],side=upper")
    {'name': 'mine', 'weights': [1, 2], 'side': 'upper'}
    """
    name, _, options = text.partition(":")
    spec: dict[str, Any] = {"name": name}
    for option in filter(None, re.split(r", *(?=[\w-]+=)", options)):
        key, equals, value = option.partition("=")
        if not equals:
            raise StreamtlError(f"write a plugin's options as NAME:OPTION=VALUE,..., not {text!r}")
        try:
            spec[key.replace("-", "_")] = json.loads(value)
        except ValueError:
            spec[key.replace("-", "_")] = value
    return spec


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise StreamtlError(f"{path} is not valid TOML: {error}") from None
    options = {key.replace("-", "_"): value for key, value in table.items()}
    known = [name for flags in FLAGS.values() for name in flags]
    if unknown := [key for key in options if key not in known]:
        raise StreamtlError(f"{path}: unknown option {unknown[0]!r}; the known ones are {', '.join(known)}")
    return options


def _validate(model: type[BaseModel], options: dict[str, Any]) -> BaseModel:
    try:
        return model(**{name: options[name] for name in FLAGS[model] if name in options})
    except ValidationError as error:
        raise StreamtlError(explain(error)) from None
