import numpy as np
import pytest
from scipy.io import wavfile

from kalsync.model import InputError
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim.capture import CaptureOptions, open_capture, read_known
from tests.sim.samples import RAMBLE, pairs, read, refusal, write, write_sigmf


@pytest.fixture(params=["cf64", "csv", "wav", "npy", "sigmf"])
def saved(request, tmp_path):
    def save(samples):
        path = tmp_path / f"a.{request.param}"
        match request.param:
            case "cf64":
                samples.tofile(path)
            case "csv":
                np.savetxt(path, pairs(samples), delimiter=",")
            case "wav":
                wavfile.write(path, 8000, pairs(samples))
            case "npy":
                np.save(path, samples)
            case "sigmf":
                return write_sigmf(path, samples.tobytes(), "cf64_le")
        return path

    return save


@pytest.mark.parametrize(("start", "length"), [(0, 1), (17, 17), (5, 45), (49, None)])
def test_start_and_length(saved, start, length):
    part = read(saved(RAMBLE), CaptureOptions(start=start, length=length))
    np.testing.assert_array_equal(part, RAMBLE[start:][:length])


def test_a_part_beyond_the_end_is_refused(saved):
    assert "--start 50" in refusal(saved(RAMBLE), CaptureOptions(start=50))
    assert "ends at sample 50" in refusal(saved(RAMBLE), CaptureOptions(start=40, length=11))


def test_nan_is_refused_with_its_place_in_the_file(saved):
    path = saved(np.where(np.arange(50) == 30, np.nan, RAMBLE))
    cause = refusal(path, CaptureOptions(start=7))
    assert cause.startswith("line 31" if path.suffix == ".csv" else "sample 30")
    np.testing.assert_array_equal(read(path, CaptureOptions(start=31)), RAMBLE[31:])


def test_a_place_in_a_matrix_names_its_row(tmp_path):
    np.save(tmp_path / "a.npy", [[1, 1, 1], [1j, 1, np.inf]])
    assert refusal(tmp_path / "a.npy").startswith("sample 2 of row 1")


def test_swapped_i_and_q_and_dc(tmp_path):
    path = write(tmp_path / "a.cf64", (RAMBLE.imag + 1j * RAMBLE.real + 3 - 2j).tobytes())
    corrected = read(path, CaptureOptions(swap_iq=True, remove_dc=True))
    np.testing.assert_allclose(corrected, RAMBLE - RAMBLE.mean())


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (RAMBLE, {"symbol_rate": 1}, "give --sample-rate"),
        (RAMBLE, {"symbol_rate": 1, "sample_rate": 1}, "leave --symbol-rate out"),
        (RAMBLE, {"symbol_rate": 1, "sample_rate": 4, "center": 435e6}, "from -2 to 2 Hz"),
        (RAMBLE.real, {"symbol_rate": 1, "sample_rate": 4}, "give its --center"),
        (RAMBLE.real, {"swap_iq": True}, "nothing to swap"),
        (RAMBLE * 0, {"symbol_rate": 1, "sample_rate": 4, "center": "auto"}, "only silence"),
    ],
)
def test_options_that_do_not_suit_the_file(tmp_path, samples, options, cause):
    np.save(tmp_path / "a.npy", samples)
    assert cause in refusal(tmp_path / "a.npy", CaptureOptions(**options))


@pytest.mark.parametrize(
    "options",
    [
        {"burst": -1},
        {"start": -1},
        {"length": 0},
        {"center": "mid", "symbol_rate": 1},
    ],
)
def test_impossible_options(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        CaptureOptions(**options)


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_known_symbols_in_whole_numbers_come_to_the_points(tmp_path, modulation):
    constellation = CONSTELLATIONS[modulation]
    known = np.append(np.random.default_rng(1).choice(constellation.points, 30), 0)
    path = write(tmp_path / "a.cs16", np.rint(pairs(known) * 9000).astype("<i2").tobytes())
    with open_capture(path) as capture:
        np.testing.assert_allclose(read_known(capture, constellation), [known], atol=1e-3)


@pytest.mark.parametrize("direction", ["rows", "columns"])
def test_one_burst_of_a_matrix(tmp_path, direction):
    bursts, path = RAMBLE.reshape(5, 10), tmp_path / "a.npy"
    np.save(path, bursts if direction == "rows" else bursts.T)
    for burst in range(5):
        part = read(path, CaptureOptions(burst=burst, start=2, length=7), bursts=direction)
        np.testing.assert_array_equal(part, bursts[burst, 2:9], strict=True)
    assert "holds bursts 0 to 4" in refusal(path, CaptureOptions(burst=5), bursts=direction)


def test_a_plain_recording_is_burst_0(saved):
    np.testing.assert_array_equal(read(saved(RAMBLE), CaptureOptions(burst=0)), RAMBLE)
    assert "only burst 0" in refusal(saved(RAMBLE), CaptureOptions(burst=1))


def test_the_front_end_takes_no_centre_without_a_symbol_rate(tmp_path):
    np.save(path := tmp_path / "a.npy", np.ones(8, complex))
    with (
        pytest.raises(InputError, match="give --symbol-rate too"),
        open_capture(path, CaptureOptions(center=5)),
    ):
        pass
