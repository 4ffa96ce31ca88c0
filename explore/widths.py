"""Changes to a core's word lengths."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from ..model.errors import InputError
from ..model.fixed import Format
from ..model.params import Params

_SAME_FRACTION = {"score": "evidence", "evidence": "score"}
"""A sum and its terms, whose fraction bits can only change together."""


def formats_of(params: Params) -> dict[str, Format]:
    return dict(params.formats._asdict())


def choices_of(params: Params) -> dict[str, str]:
    """All that an exploration may change, as text."""
    formats = {name: str(now) for name, now in formats_of(params).items()}
    return {"rounding": params.rounding} | formats


def with_formats(params: Params, changes: Mapping[str, Format]) -> Params:
    """An ``InputError`` if the core cannot be built so."""
    formats = formats_of(params)
    for name, changed in changes.items():
        if (partner := _SAME_FRACTION.get(name)) in formats:
            formats[partner] = formats[partner]._replace(fraction=changed.fraction)
    design = replace(params, formats=params.formats._replace(**formats | dict(changes)))
    design.control_words()  # a gain may no longer fit
    return design


def with_bits(params: Params, name: str, **bits: int) -> Params | None:
    """With other ``integer`` or ``fraction`` bits for one signal; ``None`` if that cannot be."""
    with suppress(InputError):
        return with_formats(params, {name: getattr(params.formats, name)._replace(**bits)})
    return None


def one_bit_wider(params: Params, integers: Mapping[str, int]) -> Params:
    """One more fraction bit wherever that can be, and at least these integer bits."""
    for name, now in formats_of(params).items():
        params = with_bits(params, name, integer=max(now.integer, integers[name])) or params
        params = with_bits(params, name, fraction=now.fraction + 1) or params
    return params
