"""The sync word's parameters, golden model and float model."""

import dataclasses
from itertools import pairwise

import numpy as np
import pytest

from kalsync.model import EkfFastModel, ReceiverModel, ReceiverParams
from kalsync.model.errors import InputError
from kalsync.model.payload import join_words, require_equal, slice_words
from kalsync.model.receiver.reference.sync_word import SyncWordReference
from kalsync.model.receiver.sync_word import SyncWordModel
from kalsync.model.results import Reception, concatenate
from kalsync.sim import signals
from kalsync.sim.waveforms import shaped_bursts
from tests.model.receiver.frames import (
    MARKER,
    MODULATIONS,
    carrier_of,
    data_of,
    labels_of,
    stage_for,
    stream_of,
    troubled_streams,
    word_of,
)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def framed(params, rng, word=None):
    """Data, the word, and 30 symbols more."""
    word = word_of(params) if word is None else word
    return np.concatenate([data_of(params, rng, 9), word, data_of(params, rng, 30)])


def frames_in(params, words):
    return np.flatnonzero(SyncWordModel(params).process(words)["frame"]).tolist()


@pytest.mark.parametrize("text", ["1acffc1d", "0x1ACF_FC1D", "1A CF FC 1D", f"0b{0x1ACFFC1D:032b}"])
def test_a_word_is_read_highest_bit_first(text):
    assert stage_for("qam256", text).pattern.labels[0].tolist() == [0x1A, 0xCF, 0xFC, 0x1D]


@pytest.mark.parametrize(
    ("modulation", "word", "errors"),
    [
        ("bpsk", "0b1111100110101", 0),
        ("qpsk", "EB90", 0),
        ("bpsk", MARKER, 2),
        ("oqpsk", MARKER, 2),
        ("qam256", MARKER, 2),
        ("qpsk", "034776C7272895B0", 6),
    ],
)
def test_the_default_errors_follow_from_the_word(modulation, word, errors):
    params = stage_for(modulation, word)
    assert params.allowed_errors == errors
    assert errors == 0 or params.false_alarms <= 1e-6


@pytest.mark.parametrize(
    ("modulation", "word", "errors", "message"),
    [
        ("qpsk", "1ACFFC1G", None, "must be text: hexadecimal"),
        ("qpsk", "0b77", None, "0x0b77"),
        ("qpsk", 12345678, None, "must be text"),
        ("qpsk", "47", None, "has 8 bits.* from 12 to 256: random data"),
        ("qpsk", MARKER * 9, None, "has 288 bits.* from 12 to 256$"),
        ("psk8", MARKER, None, "not a whole number of psk8 symbols of 3 bits"),
        ("qam16", "00000000", None, "ambiguous"),
        ("bpsk", "55555555", None, "ambiguous"),
        ("qpsk", "2D2D2D2D", None, "ambiguous"),
        ("qpsk", MARKER, -1, "sync_errors must be a whole number"),
        ("qpsk", MARKER, 6, "at most 5 .* random data"),
        ("qam256", "11223344", 2, "at most 1 .* wrong rotation"),
    ],
)
def test_a_word_that_cannot_serve_is_refused(modulation, word, errors, message):
    with pytest.raises(InputError, match=message):
        stage_for(modulation, word, errors)


def test_staggered_rails_cannot_be_differential():
    with pytest.raises(InputError, match="without differential"):
        stage_for("oqpsk", differential=True)


def test_only_the_gear_follows_the_tag():
    params = stage_for("qpsk", tag_bits=3)
    assert list(params.input.fields)[-3:] == ["restart", "tag", "gear"]
    assert list(params.output.fields)[-3:] == ["frame", "tag", "gear"]


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_every_rotation_is_set_right_from_the_symbol_after_the_word(modulation, rng):
    params, carrier = stage_for(modulation, tag_bits=5), carrier_of(modulation)
    c = params.constellation
    for turn in range(c.symmetry):
        sent = framed(params, rng)
        words, start = stream_of(params, rng, sent, turn), len(sent) - 30
        out = SyncWordModel(params).process(words)
        assert np.flatnonzero(out["frame"]).tolist() == [start]
        assert np.array_equal(out["bits"][start:], sent[start:])
        for name in params.upstream.fields:
            stop = start if name in ("symbol", "bits", "phase") else None
            assert np.array_equal(out[name][:stop], words[name][:stop])

        before, after = carrier.decode(words), carrier.decode(out)
        assert np.array_equal(c.nearest(after.symbols[start:]), sent[start:])
        removed = np.exp(1j * (before.phase - after.phase))[start:]
        assert np.allclose(removed, np.exp(2j * np.pi * turn / c.symmetry))


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_just_the_allowed_bits_may_be_wrong(modulation, rng):
    params = stage_for(modulation, errors=2)
    # The maps of 8-PSK and the crosses keep their distances only through half a turn.
    c = params.constellation
    for turn in range(0, c.symmetry, c.symmetry // 2 if c.bits % 2 else 1):
        for wrong in [1, 2, 3] * 5:
            sent = framed(params, rng, word_of(params, rng, wrong))
            found = frames_in(params, stream_of(params, rng, sent, turn))
            assert found == [len(sent) - 30] * (wrong <= 2)


def test_a_restart_forgets_the_turn_and_any_part_of_a_word(rng):
    params = stage_for("qpsk")
    sent = framed(params, rng)
    for restart, found in {9: [25], 10: [], 24: [], 25: [], 26: [25]}.items():
        words = stream_of(params, rng, sent, turn=1)
        words["restart"][restart] = 1
        assert frames_in(params, words) == found
    assert np.array_equal(SyncWordModel(params).process(words)["bits"][26:], words["bits"][26:])


@pytest.mark.parametrize(
    ("turns", "unlocked", "obeyed"),
    [
        ([1, 3, 1, 3, 1], None, [1, 0, 1, 0, 1]),
        ([1, 2, 3, 1], None, [1, 0, 0, 1]),
        ([1, 2, 2, 2], None, [1, 0, 1, 1]),
        ([1, 2, 3], 1, [1, 1, 0]),
    ],
    ids=["false alarms", "unlike false alarms", "a slip", "lost lock"],
)
def test_a_settled_turn_needs_two_words_to_change(turns, unlocked, obeyed, rng):
    params = stage_for("qpsk")
    pieces = [stream_of(params, rng, framed(params, rng), turn) for turn in turns]
    if unlocked:
        pieces[unlocked]["locked"][0] = 0
    model, expected = SyncWordModel(params), None
    for words, turn, is_obeyed in zip(pieces, turns, obeyed, strict=True):
        out, expected = model.process(words), turn if is_obeyed else expected
        assert out["frame"].sum() == is_obeyed
        assert (words["phase"][-1] - out["phase"][-1]) % 4096 == 1024 * expected


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_idle_fill_and_text_hold_no_word(modulation, rng):
    params = stage_for(modulation)
    size = params.constellation.bits
    text = b"The quick brown fox jumps over the lazy dog, 0123456789 times.\r\n"
    for fill in (b"\x00", b"\xff", b"\x55", b"\x7e", b"\x1a\xcf", text):
        digits = "".join(f"{byte:08b}" for byte in fill * 8 * size)
        payload = labels_of(digits, size)
        sent = np.concatenate([payload, word_of(params), payload] * 2)
        words = stream_of(params, rng, sent, turn=1)
        words["locked"][:] = 0  # so that every match shows
        assert frames_in(params, words) == [len(sent) // 2 - len(payload), len(sent) - len(payload)]


@pytest.mark.parametrize("modulation", ["bpsk", "oqpsk", "psk8", "qam32"])
def test_false_alarms_come_at_the_stated_rate(modulation, rng):
    params = stage_for(modulation, "0b" + f"{0x1ACFFC1D:032b}"[2:], errors=4)
    words = params.input.empty(600_000) | {"bits": data_of(params, rng, 600_000)}
    expected = 600_000 * params.false_alarms
    assert expected > 30
    assert abs(len(frames_in(params, words)) - expected) < 3.5 * np.sqrt(expected)


def test_false_alarms_between_words_do_not_turn_the_stream(rng):
    params = stage_for("qpsk", errors=4)
    sent = data_of(params, rng, (1000, 500))
    sent[:, :16] = word_of(params)
    words = stream_of(params, rng, sent.ravel(), turn=3)
    out = SyncWordModel(params).process(words)
    assert out["frame"][16::500].all()
    assert np.array_equal(out["bits"][16:], sent.ravel()[16:])
    words["locked"][:] = 0
    assert len(frames_in(params, words)) > out["frame"].sum() + 5


def test_with_differential_the_word_is_in_data_and_nothing_turns(rng):
    params = stage_for("qam16", differential=True)
    words = stream_of(params, rng, framed(params, rng), turn=1)
    out = SyncWordModel(params).process(words)
    assert np.flatnonzero(out.pop("frame")).tolist() == [17]
    require_equal("the stage", words, out)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_float_model_agrees_in_pieces_of_any_length(modulation, rng):
    params, carrier = stage_for(modulation), carrier_of(modulation)
    words = join_words(list(troubled_streams(params, rng, 60)))
    words["restart"][:], words["symbol"] = 0, words["symbol"].clip(-1200, 1200)

    def decode(words):
        fields = dataclasses.asdict(carrier.decode(words))
        return Reception(**fields, timing=words["last"], timing_locked=words["locked"])

    cuts = [0, *np.sort(rng.integers(len(words["last"]), size=40)), None]
    pieces = [slice_words(words, *span) for span in pairwise(cuts)]
    model, reference = SyncWordModel(params), SyncWordReference(params)
    out = join_words([model.process(piece) for piece in pieces])
    require_equal("the pieces", out, SyncWordModel(params).process(words))

    fixed, exact = decode(out), concatenate([reference.process(decode(p)) for p in pieces])
    assert np.array_equal(exact.frame, out["frame"])
    assert exact.frame.sum() > 10
    assert np.array_equal(exact.bits, fixed.bits)
    assert np.allclose(np.exp(1j * exact.phase), np.exp(1j * fixed.phase))
    step = carrier.formats.symbol.step / params.constellation.scale
    assert abs(exact.symbols - fixed.symbols).max() < (step if modulation == "psk8" else 1e-9)


@pytest.mark.long
@pytest.mark.parametrize("modulation", ["bpsk", "psk8", "qam32"])
def test_it_settles_the_rotation_of_ekf_fast(modulation, rng):
    params, carrier = stage_for(modulation), carrier_of(modulation)
    c, length = params.constellation, len(word_of(params))
    for sector in range(c.symmetry):
        sent = data_of(params, rng, (12, 500))
        sent[:, -length:] = word_of(params)
        sent = sent.ravel()
        samples = c.points[sent] * np.exp(
            2j * np.pi * (sector / c.symmetry + 0.002 * np.arange(6000))
        )
        samples += signals.noise(rng, sent.shape, c.working_snr + 8)
        out = SyncWordModel(params).process(EkfFastModel(carrier).process(carrier.encode(samples)))
        assert np.flatnonzero(out["frame"][4000:]).tolist() == [0, 500, 1000, 1500]
        assert np.array_equal(out["bits"][4000:], sent[4000:])


def test_a_receiver_has_the_stage_only_with_a_word():
    assert "frame" not in ReceiverParams(modulation="qpsk").output.fields
    params = ReceiverParams(modulation="qpsk", sync_word=MARKER, sync_errors=1)
    assert "frame" in params.output.fields
    assert params.predictions()["sync_false_alarms_per_symbol"] == 4 * 33 / 2**32
    with pytest.raises(InputError, match="sync_errors needs a sync_word"):
        ReceiverParams(modulation="qpsk", sync_errors=1)


@pytest.mark.long
@pytest.mark.parametrize("modulation", ["qpsk", "psk8"])
def test_a_receiver_gives_the_frames_that_were_sent(modulation, rng):
    stage = stage_for(modulation)
    params = ReceiverParams(modulation=modulation, sync_word=stage.word, tag_bits=2)
    c, word, model = params.constellation, word_of(stage), ReceiverModel(params)
    for offset in np.linspace(-0.1, 0.1, 8):
        sent = data_of(stage, rng, (8, 500))
        sent[:, : len(word)] = word
        burst = shaped_bursts(rng, c.points[sent.ravel()], 4, c.working_snr + 8, offset=offset)
        result = params.decode(model.process(params.encode(burst.received, last=True)))
        starts = np.flatnonzero(result.frame)[-4:]
        assert abs(result.timing[starts] - burst.timing[len(word) :: 500][-4:]).max() < 1
        assert np.array_equal(
            result.bits[starts[:, None] + np.arange(400)], sent[-4:, len(word) :][:, :400]
        )
