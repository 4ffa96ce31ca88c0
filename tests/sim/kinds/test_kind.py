import ast
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from kalsync.hdl.registry import BUILT_IN
from kalsync.model import EkfParams, InputError, KlmsFormats, KlmsParams, Params
from kalsync.model.results import Result
from kalsync.sim.kinds import CarrierKind, TrackerKind, kind_of
from kalsync.sim.stimulus import typical_burst, typical_words


@pytest.mark.parametrize("core", BUILT_IN)
def test_every_core_has_a_verb_and_a_typical_burst(core):
    params = BUILT_IN[core].params(modulation="qpsk")
    kind = kind_of(params)
    samples, training = typical_burst(params, np.random.default_rng(1), 301)
    assert kind.verb == ("recover" if core in ("ekf", "ekf-fast", "receiver") else "track")
    assert (len(samples), len(training) > 0) == (301, kind.needs_training)


def test_the_nearest_base_class_gives_the_kind():
    class Child(EkfParams):
        pass

    class Grandchild(Child):
        pass

    assert type(kind_of(Grandchild(modulation="qpsk"))) is CarrierKind

    class Refined(CarrierKind):
        serves = (Child,)

    assert type(kind_of(Grandchild(modulation="qpsk"))) is Refined
    assert type(kind_of(EkfParams(modulation="qpsk"))) is CarrierKind


def test_no_kind_takes_over_the_cores_of_another():
    with pytest.raises(TypeError, match="CarrierKind already serves CarrierParams"):

        class Rival(TrackerKind):
            serves = CarrierKind.serves


def test_a_core_of_no_kind_is_told_how_to_get_one():
    @dataclass(frozen=True, kw_only=True)
    class Odd(Params):
        core = "odd"
        formats: KlmsFormats = KlmsFormats()
        _result_fields = controls = control_words = decode = None

    with pytest.raises(InputError, match=r"no known kind: derive Odd from .*CarrierParams"):
        kind_of(Odd(modulation="qpsk"))


@pytest.mark.parametrize("bits", [1, 5, 32])
def test_typical_words_exercise_every_bit_of_a_tag_and_keep_their_samples(bits):
    plain = typical_words(KlmsParams(modulation="qpsk"), 64)
    tagged = typical_words(KlmsParams(modulation="qpsk", tag_bits=bits), 64)
    tags = tagged.pop("tag")
    assert (np.bitwise_or.reduce(tags), np.bitwise_and.reduce(tags)) == (2**bits - 1, 0)
    np.testing.assert_equal(tagged, plain)


def names_of_subclasses(base):
    children = base.__subclasses__()
    return {child.__name__ for child in children}.union(*map(names_of_subclasses, children))


def test_no_verb_asks_for_the_class_of_a_core_or_of_its_result():
    """``FloatParams`` is let pass, since it says that a core has no hardware, and not its kind."""
    classes = (names_of_subclasses(Params) | names_of_subclasses(Result)) - {"FloatParams"}
    root, asking = Path(__file__).parents[3], []
    for path in (
        path for room in ("sim", "explore", "files", "cli") for path in (root / room).rglob("*.py")
    ):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                asked = ast.unparse(node.args[1])
                if classes & set(re.findall(r"\w+", asked)):
                    asking.append(f"{path.relative_to(root)}:{node.lineno}")
    assert asking == []
