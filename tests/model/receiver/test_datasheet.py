from kalsync.model import ReceiverParams
from tests.model.datasheets import check_worked_examples, datasheet


def test_the_registers_examples_give_the_words():
    built = ReceiverParams(modulation="qpsk", min_samples_per_symbol=3, max_samples_per_symbol=8)
    like = ReceiverParams(modulation="qpsk", samples_per_symbol=5, center=0.25)
    check_worked_examples(built, like)


def test_it_gives_both_sets_of_default_formats():
    wide, narrow = (ReceiverParams.default_formats(name) for name in ("qam64", "qpsk"))
    for name, default, narrower in zip(wide._fields, wide, narrow, strict=True):
        assert f"| `{name}` | {default} | {narrower} |" in datasheet("receiver")
