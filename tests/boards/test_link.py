"""``--engine board`` against the simulated top level, through a pseudo-terminal."""

import dataclasses

import numpy as np
import pytest

from kalsync.boards.host import Host
from kalsync.boards.protocol import END, ESCAPE, Command, Status, frame, identity, unframe
from kalsync.hdl.registry import golden_model
from kalsync.model import (
    CheckError,
    EkfFastParams,
    InputError,
    KlmsFormats,
    KlmsParams,
    MlseParams,
    Q,
)
from kalsync.model.payload import require_equal
from kalsync.sim import recover, track
from kalsync.sim.engines.board import BoardModel
from kalsync.sim.stimulus import typical_burst, typical_vectors, typical_words
from tests.boards.simulated_board import SimulatedBoard

CARRIER = EkfFastParams(modulation="qam16", snr=25)
FADING = MlseParams(modulation="bpsk")


@pytest.fixture(scope="module")
def board():
    return SimulatedBoard(CARRIER)


@pytest.fixture(scope="module")
def fading_board():
    return SimulatedBoard(FADING)


@pytest.fixture
def samples():
    return typical_burst(CARRIER, np.random.default_rng(1), 600)[0]


def assert_same(found, expected):
    for name, array in expected.arrays().items():
        np.testing.assert_array_equal(found.arrays()[name], array, name)


def test_the_board_gives_the_models_results_and_shows_lock(board, samples):
    with board.plugged_in() as port:
        assert_same(recover(samples, CARRIER, engine="board", port=port), recover(samples, CARRIER))
        assert (board.lock_led, board.pass_led) == (True, True)
        recover(np.zeros(20), CARRIER, engine="board", port=port)
        assert not board.lock_led


@pytest.mark.long
def test_results_that_the_core_holds_back_all_come(fading_board):
    samples, known = typical_burst(FADING, np.random.default_rng(2), 150)
    bursts = np.array([samples, samples * 1j])
    with fading_board.plugged_in() as port:
        found = track(bursts, known, FADING, engine="board", port=port)
    assert_same(found, track(bursts, known, FADING))


def retuned(params):
    """Other words for all the controls, and a golden model that has them."""
    words = {name: word * 3 // 4 + 1 for name, word in params.control_words().items()}
    model = golden_model(params)
    model.set_controls(words)
    return words, model


@pytest.mark.long_except("*-board")
@pytest.mark.parametrize(("params", "which"), [(CARRIER, "board"), (FADING, "fading_board")])
def test_controls_reach_the_board_and_outlast_a_reset_but_not_a_run(params, which, request):
    words, (controls, golden) = typical_words(params, 150), retuned(params)
    tuned, plain = golden.process(words), golden_model(params).process(words)
    assert any(not np.array_equal(tuned[name], plain[name]) for name in plain)
    with request.getfixturevalue(which).plugged_in() as port:
        model = BoardModel(params, port)
        model.set_controls(controls)
        require_equal("the board", model.process(words), tuned)
        model.reset()
        require_equal("the board", model.process(words), tuned)

        # One field alone, in mid-stream.
        for each in (model, golden):
            each.set_controls(dict([next(iter(params.control_words().items()))]))
        require_equal("the board", model.process(words), golden.process(words))
        del model, each
        require_equal("the next run", BoardModel(params, port).process(words), plain)


def test_controls_that_are_damaged_on_the_way_are_not_used(board):
    def flip(wire):
        is_control = wire[0] == Command.CONTROL and flips and flips.pop()
        return wire[:3] + bytes([wire[3] ^ 1]) + wire[4:] if is_control else wire

    words, flips = typical_words(CARRIER, 60), [True]
    with board.plugged_in(to_board=flip) as port:
        model = BoardModel(CARRIER, port)
        with pytest.raises(CheckError, match="lost or wrong"):
            model.set_controls(retuned(CARRIER)[0])
        require_equal("the board", model.process(words), golden_model(CARRIER).process(words))


def test_too_few_bytes_of_controls_are_damage(board):
    board.exchange(bytes([END]))
    reply = unframe(board.exchange(frame(bytes([Command.CONTROL, 0]))))
    assert Status.REQUEST_DAMAGED in Status(reply[-1])


def test_a_bitstream_with_its_controls_built_in_runs_but_refuses_others(board):
    def as_released(wire):
        content = unframe(wire)
        return frame(content[:-1] + bytes([content[-1] & 3])) if content else wire

    words = typical_words(CARRIER, 20)
    with board.plugged_in(to_host=as_released) as port:
        model = BoardModel(CARRIER, port)
        with pytest.raises(CheckError, match=r"has its controls built in.* Build it again"):
            model.set_controls(retuned(CARRIER)[0])
        require_equal("the board", model.process(words), golden_model(CARRIER).process(words))


def test_a_bitstream_without_restart_gets_its_own_shorter_transfers_and_refuses_a_restart():
    params = KlmsParams(modulation="qpsk", formats=KlmsFormats(sample=Q(3, 11)))
    words, requests = typical_words(params, 3), []

    class Released(SimulatedBoard):
        def __init__(self):
            pass

        def exchange(self, request):
            if content := unframe(request):
                requests.append(content)
                return frame(identity(params) * (content[0] == Command.RESET) + bytes([4]))
            return b""

    with Released().plugged_in() as port:
        host = Host(params, port)
        host.reset()
        host.process(words)
        with pytest.raises(CheckError, match=r"takes no restart.* Build it again"):
            host.process(words | {"restart": np.array([0, 1, 0])})
    assert params.input.size == 5
    assert requests[1:] == [bytes([Command.PROCESS]) + params.input.pack(words)[:, :4].tobytes()]


def test_a_wrong_bitstream_is_named(board, samples):
    with board.plugged_in() as port, pytest.raises(CheckError, match="holds 'ekf-fast qam16 "):
        recover(samples, dataclasses.replace(CARRIER, snr=24), engine="board", port=port)


def damaging(change):
    """Changes the first long piece that passes, and no other."""
    changes = [change]
    return lambda wire: changes.pop()(wire) if changes and len(wire) > 100 else wire


DAMAGE = {
    "byte lost": lambda wire: wire[:50] + wire[51:],
    "bit flipped": lambda wire: wire[:50] + bytes([wire[50] ^ 4]) + wire[51:],
    "frame split": lambda wire: wire[:50] + bytes([END]) + wire[51:],
    "start lost": lambda wire: wire[1:],
    "end lost": lambda wire: wire[:-1],
}


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_an_error_and_the_next_run_works(board, samples, direction, damage):
    with board.plugged_in(**{direction: damaging(DAMAGE[damage])}) as port:
        with pytest.raises(CheckError, match=r"lost or wrong|no (whole )?reply"):
            recover(samples[:60], CARRIER, engine="board", port=port)
        found = recover(samples[:60], CARRIER, engine="board", port=port)
    assert_same(found, recover(samples[:60], CARRIER))


def test_a_board_that_computes_wrongly_is_caught(board, samples):
    def alter(wire):
        content = unframe(wire)
        return frame(bytes([content[0] ^ 1]) + content[1:])

    with board.plugged_in(to_host=damaging(alter)) as port:
        with pytest.raises(CheckError, match="differs from the golden model at sample 0: symbol"):
            recover(samples[:20], CARRIER, engine="board", port=port)


@pytest.mark.long
def test_one_wrong_bit_fails_the_self_test():
    vectors = typical_vectors(FADING)
    vectors.expected["bits"][700] ^= 1
    board = SimulatedBoard(FADING, vectors)
    with board.plugged_in() as port, pytest.raises(CheckError, match="failed its self-test"):
        Host(FADING, port).reset()
    assert not board.pass_led


def test_a_silent_board_times_out(board):
    with board.plugged_in(to_board=lambda wire: b"") as port:
        with pytest.raises(CheckError, match=r"no reply on .* within 0.2 s"):
            Host(CARRIER, port, timeout=0.2).process(typical_words(CARRIER, 4))


def test_a_missing_port_is_bad_input(tmp_path, samples):
    with pytest.raises(InputError, match="cannot open the port"):
        recover(samples, CARRIER, engine="board", port=str(tmp_path / "absent"))


def test_frames_carry_any_bytes():
    rng = np.random.default_rng(3)
    for length in range(1, 60):
        content = bytes(rng.choice([END, ESCAPE, 0xDC, 0xDD, 0, Command.RESET], length).tolist())
        assert frame(content).index(END) == len(frame(content)) - 1
        assert unframe(frame(content)) == content
