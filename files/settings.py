"""Settings files."""

from pathlib import Path
from typing import Any

from ..model.errors import InputError, naming
from ..model.params import Params
from ..model.settings import parse_settings, to_toml
from .atomic import replacing
from .text import read_text

_LONGEST = 1 << 20


def read_settings(path: str | Path) -> dict[str, Any]:
    """The keys of a settings file. What they mean is for the core that they name to say."""
    with naming(path):
        if (stored := parse_settings(read_text(Path(path), _LONGEST))).keys() == {"version"}:
            raise InputError("holds no settings")
    return stored


def save_params(params: Params, path: str | Path) -> None:
    """Write a settings file from which ``load_params`` gives these parameters back."""
    with replacing(Path(path)) as draft:
        draft.write_text(to_toml(params), encoding="utf-8")
