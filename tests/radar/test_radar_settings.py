import json

import numpy as np
import pmt
import pytest
from gnuradio import radcom
from gnuradio.radcom import limits
from radar_reference import METRES_PER_SAMPLE, WAVEFORM, run_block
from radar_trials import Trial

BAD_FOR_BOTH = [
    ("samp_rate", 0),
    ("samp_rate", np.nan),
    ("samp_rate", "20M"),
    ("center_freq", -1),
    ("center_freq", 10**400),
    ("pri", 127),
    ("pulses", -1),
    ("pulses", 1.5),
    ("pulses", 2**17),
    ("pulses", 10**30),
    ("delays", 0),
    ("delays", 2**15),
    ("window", "kaiser"),
]
BAD_FOR_RADAR = [
    ("pulses", 3),
    ("delays", 4097),
    ("pfa", 0),
    ("pfa", 1),
    ("pfa", np.nan),
    ("detector", "go"),
    ("clutter", "off"),
    ("keep_static", 2),
    ("delay_offset", np.inf),
]


@pytest.mark.parametrize(("name", "value"), BAD_FOR_BOTH + BAD_FOR_RADAR)
def test_radar_refuses_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        radcom.radar(WAVEFORM, **{name: value})


@pytest.mark.parametrize(
    "settings",
    [{name: value} for name, value in BAD_FOR_BOTH]
    + [
        {"form": "double"},
        {"pulses": 2**16, "delays": 2**14},
        {"pulses": 2**16, "pri": 2**20},
        {"pulses": 8, "form": "single"},
        {"dopplers": 0, "form": "single"},
        {"dopplers": 2**16, "delays": 2**14, "form": "single"},
        {"doppler_step": np.nan, "form": "single"},
    ],
)
def test_delay_doppler_refuses_by_name(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        radcom.delay_doppler(WAVEFORM, **settings)


def test_arrays_and_messages_are_checked():
    with pytest.raises(ValueError, match="echo"):
        radcom.sense(WAVEFORM, [1], ["a"])
    with pytest.raises(TypeError, match="pulse'"):
        radcom.sense(WAVEFORM, [1], [1], pulse=3)
    for read in (radcom.Map.from_pdu, radcom.table_from_pdu):
        with pytest.raises(ValueError, match="radar"):
            read(pmt.from_long(1))


@pytest.mark.parametrize(
    ("samp_rate", "center_freq", "pri"), [(20e6, 5.8e9, 256), (1e6, 5.8e9, 256), (20e6, 2.4e9, 512)]
)
def test_the_default_interval_shows_a_walker(samp_rate, center_freq, pri):
    geometry = radcom.radar(WAVEFORM, samp_rate, center_freq, pri).geometry
    assert 0.35 < geometry.velocity_resolution_mps < 0.71
    wavelength = 299_792_458 / center_freq
    assert geometry.velocity_resolution_mps == pytest.approx(wavelength / 2 / geometry.interval_s)
    assert geometry.unambiguous_velocity_mps == pytest.approx(wavelength / 4 * samp_rate / pri)
    assert geometry.range_resolution_m == pytest.approx(299_792_458 / samp_rate)
    assert geometry.unambiguous_range_m == pytest.approx(299_792_458 / 2 * pri / samp_rate)


@pytest.mark.parametrize("window", ["none", "hann", "blackmanharris"])
@pytest.mark.parametrize("pulses", [1, 2, 3, 4, 5, 9])
def test_very_short_intervals_stay_finite(pulses, window):
    trial = Trial(0, pulses=pulses)
    echo = trial.noise + trial.mover(30, 1.2, 10)
    for clutter in {False, pulses >= 4}:
        power, detections = trial.sense(echo, clutter=clutter, window=window, delays=1)
        assert np.isfinite(power).all()
        assert len(detections) == 0


def test_fits_to_a_dozen_samples_do_not_run_away():
    trial = Trial(0, 4, radcom.Waveform(2, 4, 2), pulses=600)
    settings = {
        "pulses": 3,
        "clutter": False,
        "window": "blackmanharris",
        "delays": 300,
        "pfa": 0.01,
    }
    results = radcom.sense(trial.waveform, trial.sent[: 12 * 60], trial.noise, **settings)
    assert np.concatenate([detections["snr_db"] for _, detections, _ in results]).max() < 70


def test_setters_reach_the_results():
    trial, block = Trial(0), radcom.radar(WAVEFORM, pri=256, pulses=256)
    block.set_pfa(1e-3)
    block.set_delay_offset(2.5)
    with pytest.raises(ValueError, match="pfa"):
        block.set_pfa(2)
    echo = trial.noise + trial.mover(12.5, 9, 0)
    messages = run_block(block, trial.sent, echo, ("maps", "detections"))
    detections = radcom.table_from_pdu(messages["detections"][0])
    assert len(detections) > 10
    assert detections["range_m"][0] == pytest.approx(10 * METRES_PER_SAMPLE, abs=0.2)
    assert radcom.Map.from_pdu(messages["maps"][0]).range_m[0] == -2.5 * METRES_PER_SAMPLE


def test_detections_beyond_the_limit_are_counted():
    trial, block = Trial(0, pulses=1024), radcom.radar(WAVEFORM, pri=256, pulses=1024, pfa=0.1)
    (message,) = run_block(block, trial.sent, trial.noise, ["detections"])["detections"]
    assert len(radcom.table_from_pdu(message)) <= 4096
    assert block.counts()["dropped_detections"] > 0


def test_every_stated_choice_and_limit_is_the_radars_own():
    for name in ("window", "detector"):
        for word in limits.CHOICES[name]:
            radcom.radar(WAVEFORM, pulses=8, **{name: word})
    small = {"pulses": 8, "delays": 8, "clutter": False}
    for name in ("pulses", "delays", "pfa", "delay_offset", "channels", "spacing", "threads"):
        low, high = limits.RANGES[name]
        assert low <= limits.DEFAULTS[name] <= high
        for value in (low, high):
            radcom.radar(WAVEFORM, **small | {name: value})
        with pytest.raises(ValueError, match=name):
            radcom.radar(WAVEFORM, **small | {name: 2 * high})


@pytest.mark.parametrize(
    ("phase_deg", "share", "rise_db", "named"),
    [
        (0.6, 0, 1, []),
        (1.5, 0, 5, ["isolate"]),
        (0, 0.2, 4, ["quieter", "clips"]),
        (0.6, 0.3, 3, ["quieter"]),
        (0.6, 0, 12, ["clips"]),
    ],
)
def test_the_summary_says_what_to_change(tmp_path, phase_deg, share, rise_db, named):
    stated = {"phase_noise_deg": phase_deg, "blanked_share": share, "floor_rise_db": rise_db}
    entries = pmt.to_pmt(stated | {"interval": 0, "time_s": 0.0})
    for name in ("id", "range_m", "range_rate_mps", "snr_db", "hits", "misses"):
        entries = pmt.dict_add(entries, pmt.intern(name), pmt.make_f64vector(0, 0))
    sink = radcom.radar_file_sink(tmp_path)
    sink.to_basic_block()._post(pmt.intern("in"), pmt.cons(entries, pmt.make_u8vector(0, 0)))
    sink.close()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["limits"] == stated
    assert all(word in sentence for word, sentence in zip(named, summary["advice"], strict=True))
