import struct

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from tests.sim.samples import GRID, RAMBLE, pairs, read, refusal, sample_rate, write

CONTAINERS = ["WAV", "WAVEX", "RF64", "W64"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.wav"


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_stereo_is_i_and_q(path, container, subtype):
    soundfile.write(path, pairs(RAMBLE), 250_000, subtype, format=container)
    np.testing.assert_array_equal(read(path), RAMBLE)
    assert sample_rate(path) == 250_000


def test_mono_is_a_real_signal(path):
    wavfile.write(path, 8000, (GRID[:, 0] * 256).astype("i2"))
    np.testing.assert_array_equal(read(path), RAMBLE.real)


def test_more_channels_need_a_choice(path):
    wavfile.write(path, 8000, (GRID[:, [0, 0, 1]] * 256).astype("i2"))
    assert "--channel, 0 to 2" in refusal(path)
    assert "not among its channels" in refusal(path, channel=3)
    np.testing.assert_array_equal(read(path, channel=2), RAMBLE.imag)


def test_the_chunk_that_sdr_programs_add_is_not_taken_for_samples(path):
    soundfile.write(path, pairs(RAMBLE), 8000)
    plain = path.read_bytes()
    body = plain[8:36] + b"auxi" + struct.pack("<I", 164) + bytes(range(164)) + plain[36:]
    write(path, b"RIFF" + struct.pack("<I", len(body)) + body)
    np.testing.assert_array_equal(read(path), RAMBLE)


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_truncated_file_is_refused(path, container):
    soundfile.write(path, pairs(RAMBLE), 8000, "PCM_16", format=container)
    cause = refusal(write(path, path.read_bytes()[:-40]))
    assert "truncated" in cause
    assert "sample 40" in cause


@pytest.mark.parametrize("counted", [0, 1000])
def test_a_header_that_was_never_finished_does_not_shorten_the_recording(path, counted):
    wavfile.write(path, 8000, np.ones((counted, 2), "i2"))
    cause = refusal(write(path, path.read_bytes() + bytes(100_000)))
    assert f"at sample {counted}, but 100000 more bytes" in cause
