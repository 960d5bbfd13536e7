"""When nothing decodes, the cause is found, and the settings named do decode."""

from pathlib import Path

import numpy as np
import pytest
from foreign_files import pcm, sigmf, wav
from gnuradio import radcom
from gnuradio.radcom import recordings
from link_bench import noise, random_packets, transmit
from scipy import signal

USUAL = radcom.Waveform(pri=256, samp_rate=20e6, center_freq=5.8e9)


@pytest.fixture(autouse=True)
def in_tmp_path(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def heard(waveform=USUAL, factor=1, offset=0.0):
    """At 10 dB a sample, with a carrier offset and a DC offset, after a long silence."""
    sent = transmit(random_packets(4), waveform, waveform.pri)
    wide = np.concatenate([np.zeros(300_001), signal.resample_poly(sent, factor, 1)])
    wide = wide * np.exp(2j * np.pi * (offset + 20e3) / (factor * 20e6) * np.arange(len(wide)))
    return 0.2 * (wide + 0.3 + noise(np.random.default_rng(0), len(wide), 0.1))


@pytest.mark.parametrize(
    ("sent", "cause", "changes"),
    [
        ({"pri": 300}, "The period is 300 samples.", {"pri": 300}),
        ({"pri": 0}, "The pulses are gapless.", {"pri": 0}),
        ({"psk_order": 2}, "A subpulse has 2 phase(s).", {"psk_order": 2}),
        ({"permute": False}, "The tones are not permuted.", {"permute": False}),
        ({"tones": 12, "pri": 700}, "have 12 tones and the period", {"tones": 12, "pri": 700}),
        ({"tones": 16, "pri": 0}, "have 16 tones", {"tones": 16, "pri": 0}),
    ],
)
def test_another_waveform(sent, cause, changes):
    found = recordings.diagnose(
        sigmf("rec", heard(radcom.Waveform(**{"pri": 256} | sent)), 20e6, 5.8e9), USUAL
    )
    assert cause in found.cause and found.changes == changes


def test_swapped_off_centre_and_at_another_rate_all_at_once():
    name = sigmf("rec", heard(factor=2, offset=-7e6).conj(), 40e6, 2.4e9)
    found = recordings.diagnose(name, USUAL.replace(samp_rate=40e6, center_freq=2.4e9))
    assert found.changes == {"swap_iq": True, "samp_rate": 20e6, "center_freq": 2.393e9}
    assert "7M below the centre" in found.cause


def test_a_raw_file_of_another_type_rate_or_centre():
    Path("raw").write_bytes(pcm(heard()[1:], 16))
    assert recordings.diagnose(recordings.Recording("raw", "cf32"), USUAL).changes == {
        "format": "ci16_le"
    }
    Path("raw").write_bytes(pcm(heard(factor=2, offset=5e6), 16))
    found = recordings.diagnose(recordings.Recording("raw", "ci16"), USUAL)
    assert found.changes == {
        "recording_rate": 40e6,
        "center_freq": 5.8e9,
        "recording_freq": 5.795e9,
    }


def test_big_endian_samples_under_a_wav_header():
    Path("iq.wav").write_bytes(wav(np.frombuffer(pcm(heard(), 16), "<i2").byteswap().tobytes()))
    assert recordings.diagnose("iq.wav", USUAL).changes == {"format": "ci16_be"}


def test_what_holds_no_frame_is_not_blamed_on_a_setting():
    hiss = noise(np.random.default_rng(1), 20_000, 1)
    other = signal.lfilter(signal.firwin(65, 0.1), 1, hiss) + 0.01 * hiss[::-1]
    for samples, cause in (
        (hiss, "flat"),
        (other, "No setting tried"),
        (0 * hiss, "zero"),
        ([], "no samples"),
        ([1, 2], "flat"),
    ):
        found = recordings.diagnose(sigmf("rec", samples, 20e6, 5.8e9), USUAL)
        assert cause in found.cause and not found.changes
