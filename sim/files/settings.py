"""Settings files."""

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
    config: str | Path | None = None, *, default_core: str | None = None, **options: Any
) -> Params:
    """The parameters in a settings file. Each of ``options`` that is not ``None`` wins over it."""
    given = {name: value for name, value in options.items() if value is not None}
    if config is None:
        return _params_from(given, default_core)
    with naming(config):
        stored = parse_settings(read_text(Path(config), _LONGEST))
        if not stored:
            raise InputError("holds no settings")
    with naming(f"{config}, with the options beside it" if given else config):
        return _params_from(stored | given, default_core)


def save_params(params: Params, path: str | Path) -> None:
    """Write a settings file from which ``load_params`` gives these parameters back."""
    with replacing(Path(path)) as draft:
        draft.write_text(to_toml(params), encoding="utf-8")


def _params_from(settings: dict[str, Any], default_core: str | None) -> Params:
    core = settings.pop("core", default_core)
    if core is None:
        raise InputError("no core is given: use --core, or set it in the settings")
    return from_settings(find_core(core).params, settings)
