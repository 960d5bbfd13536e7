"""Block fading on arrays and in a flowgraph."""

import subprocess
import sys

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph, simulation
from gnuradio.radcom.theory import Channel

WAVEFORM = radcom.Waveform()


def through_block(block, samples, antennas, most_items=None):
    top = gr.top_block()
    if most_items:
        block.set_max_noutput_items(most_items)
    top.connect(blocks.vector_source_c(samples), block)
    sinks = [blocks.vector_sink_c() for _ in range(antennas)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    _flowgraph.run(top)
    tags = {tag.offset: pmt.c32vector_elements(tag.value) for tag in sinks[0].tags()}
    return np.array([sink.data() for sink in sinks], dtype=np.complex64), tags


def test_gains_have_the_stated_statistics():
    correlation, direct = np.array([[1, 0.6j], [-0.6j, 1]]), np.array([1, 1j])
    channel = Channel.rician(3, correlation=correlation, line_of_sight=direct)
    received, gains = simulation.fade(np.ones((200_000, 1)), channel, seed=1)
    assert np.array_equal(received, gains)
    gains = gains[..., 0]
    assert gains.mean(axis=1) == pytest.approx(np.sqrt(0.75) * direct, abs=0.004)
    assert np.cov(gains) == pytest.approx(correlation / 4, abs=0.003)
    scatter = gains[0] - gains[0].mean()
    assert abs(np.mean(scatter**2)) < 0.003
    assert abs(np.mean(scatter[1:] * scatter[:-1].conj())) < 0.003


def test_noise_is_white_and_follows_the_snr():
    received, gains = simulation.fade(np.zeros((1000, 128)), Channel.awgn(3), snr_db=10)
    assert (gains == 1).all()
    assert np.cov(received.reshape(3, -1)) == pytest.approx(12.8 * np.eye(3), abs=0.15)


@pytest.mark.parametrize("most_items", [None, 37, 128])
def test_block_equals_the_array_call_however_the_stream_is_cut(most_items):
    sent = np.exp(1j * np.arange(100 * 128)).reshape(100, 128)
    channel = Channel.rician(1, 3, 0.5)
    expected, gains = simulation.fade(sent, channel, 15, seed=7)
    block = simulation.fading_channel(WAVEFORM, channel, 15, seed=7)
    received, tags = through_block(block, sent.ravel(), 3, most_items)
    assert received == pytest.approx(expected.reshape(3, -1), abs=1e-5)
    assert list(tags) == list(range(0, 100 * 128, 128))
    assert np.array_equal(list(tags.values()), gains[..., 0].T)


def test_a_fade_lasts_its_number_of_periods():
    block = simulation.fading_channel(WAVEFORM, Channel.rayleigh(), pri=200, pulses_per_fade=30)
    (received,), tags = through_block(block, np.ones(20_000), 1, most_items=999)
    assert list(tags) == [0, 6000, 12_000, 18_000]
    assert np.array_equal(received, np.repeat(list(tags.values()), 6000)[:20_000])


def test_the_correlator_bank_follows_the_tags():
    data = np.random.default_rng(0).integers(256, size=31 * 50).tolist()
    top, sink = gr.top_block(), blocks.vector_sink_b()
    channel = simulation.fading_channel(WAVEFORM, Channel.rayleigh(4, 0.5), 40, pri=300)
    bank = radcom.correlator_bank(WAVEFORM, antennas=4, pri=300)
    modulator = radcom.pulse_modulator(WAVEFORM, pri=300)
    top.connect(blocks.vector_source_b(data), radcom.symbol_mapper(WAVEFORM), modulator, channel)
    for port in range(4):
        top.connect((channel, port), (bank, port))
    top.connect(
        bank, radcom.hungarian_demodulator(WAVEFORM), radcom.symbol_demapper(WAVEFORM), sink
    )
    _flowgraph.run(top)
    assert list(sink.data()) == data


def test_bad_arguments_are_named():
    for name, value in (("snr_db", np.nan), ("pri", 5), ("pulses_per_fade", 0), ("seed", -1)):
        with pytest.raises(ValueError, match=name):
            simulation.fading_channel(WAVEFORM, Channel.rayleigh(), **{name: value})
    with pytest.raises(ValueError, match="samples"):
        simulation.fade(np.broadcast_to(0, (10**7, 128)), Channel.awgn(16))


def test_each_kind_compiles_in_grc(radcom_command, tmp_path):
    def block(name, key, **parameters):
        return {"name": name, "id": key, "parameters": parameters, "states": {"state": True}}

    channels = {
        "rayleigh": Channel.rayleigh(2, 0.5),
        "rician": Channel.rician(4, 2, 0.5),
        "awgn": Channel.awgn(2),
    }
    fading = {"antennas": "2", "rho": "0.5", "k_factor": "4", "snr_db": "12", "seed": "3"}
    parts = [
        block("waveform", "variable_radcom_waveform", pri="0"),
        block("ones", "blocks_vector_source_x", vector="[1] * 256", repeat="False"),
        block("unused", "blocks_null_sink", num_inputs="3"),
    ]
    wires = []
    for port, kind in enumerate(channels):
        parts.append(block(kind, "radcom_fading_channel", kind=kind, **fading))
        parts.append(block(f"{kind}_file", "blocks_file_sink", file=f"{kind}.bin"))
        wires += [["ones", "0", kind, "0"], [kind, "0", "unused", str(port)]]
        wires.append([kind, "1", f"{kind}_file", "0"])
    options = {"id": "fades", "generate_options": "no_gui", "run_options": "run"}
    flowgraph = {
        "options": {"parameters": options, "states": {"state": "enabled"}},
        "blocks": parts,
        "connections": wires,
        "metadata": {"file_format": 1},
    }
    (tmp_path / "fades.grc").write_text(yaml.safe_dump(flowgraph, sort_keys=False))
    compiled = radcom_command("companion", "--compile", "fades.grc")
    assert compiled.returncode == 0, compiled.stdout
    subprocess.run([sys.executable, "fades.py"], cwd=tmp_path, check=True, timeout=120)
    for kind, channel in channels.items():
        expected = simulation.fade(np.ones((2, 128)), channel, 12, seed=3)[0][1].ravel()
        assert np.fromfile(tmp_path / f"{kind}.bin", np.complex64) == pytest.approx(expected)
