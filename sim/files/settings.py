"""Settings files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...model.errors import InputError, naming
from ...model.params import Params
from ...model.settings import from_settings, parse_settings, to_toml
from ..cores import find_core
from .atomic import replacing
from .text import read_text

_LONGEST = 1 << 20


def load_params(
    config: str | Path | None = None, *, defaults: Mapping[str, Any] | None = None, **options: Any
) -> Params:
    """The parameters in a settings file. ``options`` win over it, and it wins over ``defaults``."""
    if config is None:
        return params_from({**(defaults or {}), **options})
    with naming(config):
        stored = parse_settings(read_text(Path(config), _LONGEST))
        if not stored:
            raise InputError("holds no settings")
    settings = {**(defaults or {}), **stored, **options}
    if isinstance(stored.get("formats"), dict) and isinstance(options.get("formats"), dict):
        settings["formats"] = stored["formats"] | options["formats"]
    with naming(f"{config}, with the options beside it" if options else config):
        return params_from(settings)


def save_params(params: Params, path: str | Path) -> None:
    """Write a settings file from which ``load_params`` gives these parameters back."""
    with replacing(Path(path)) as draft:
        draft.write_text(to_toml(params), encoding="utf-8")


def params_from(settings: Mapping[str, Any]) -> Params:
    # Every word among the settings is a choice, and people write QPSK.
    values = {key: v.lower() if isinstance(v, str) else v for key, v in settings.items()}
    if (core := values.pop("core", None)) is None:
        raise InputError("no core is given: use --core, or set it in the settings")
    return from_settings(find_core(core).params, values)
