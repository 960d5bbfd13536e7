import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph
from link_bench import noise, run_chain


def through(data, *chain, max_items=10_000_000):
    source = blocks.vector_source_b(list(data))
    return run_chain(source, *chain, sink=blocks.vector_sink_b(), max_items=max_items)


def expected_symbols(waveform, data):
    bits = waveform.bits_per_pulse
    text = "".join(f"{byte:08b}" for byte in data)
    indices = [int(text[at : at + bits].ljust(bits, "0"), 2) for at in range(0, len(text), bits)]
    return np.array([waveform.encode(index) for index in indices], np.uint8)


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


@pytest.mark.parametrize(
    "arguments", [(2, 1), (3, 1), (8, 4), (8, 2, 16, 1, None, False), (21, 5), (256, 64)], ids=str
)
@pytest.mark.parametrize("size", [0, 1, 31, 1001])
def test_mapper_pads_the_last_pulse(arguments, size):
    waveform, data = radcom.Waveform(*arguments), np.random.default_rng(size).bytes(size)
    symbols = through(data, radcom.symbol_mapper(waveform)).data()
    assert symbols == expected_symbols(waveform, data).ravel().tolist()
    whole_bytes = len(symbols) // (2 * waveform.tones) * waveform.bits_per_pulse // 8
    assert bytes(through(symbols, radcom.symbol_demapper(waveform)).data()) == data.ljust(
        whole_bytes, b"\0"
    )


def test_a_non_codeword_is_tagged_and_the_stream_stays_aligned():
    waveform, data = radcom.Waveform(), np.random.default_rng(0).bytes(62)
    symbols = expected_symbols(waveform, data)
    symbols[3] = waveform.encode(2**31 + 5)
    symbols[9] = 200
    demapper = radcom.symbol_demapper(waveform)
    sink = through(symbols.ravel().tolist(), demapper)
    assert demapper.non_codewords() == 2
    found = [(one.offset, str(one.key), pmt.to_uint64(one.value)) for one in sink.tags()]
    assert found == [(31 * pulse // 8, "radcom_non_codeword", pulse) for pulse in (3, 9)]
    wrong_bits = np.flatnonzero(
        np.unpackbits(np.frombuffer(data, np.uint8) ^ np.uint8(sink.data()))
    )
    assert set(wrong_bits // 31) == {3, 9}


@pytest.mark.parametrize("max_items", [1, 7, 1000, 10_000_000])
@pytest.mark.parametrize("pri", [0, 129, 20_000])
def test_any_buffer_cut_gives_the_same_output(max_items, pri):
    waveform = radcom.Waveform()
    data = np.random.default_rng(1).bytes(4 if pri > 1000 and max_items < 10 else 93)
    symbols = expected_symbols(waveform, data)
    expected = np.zeros((len(symbols), waveform.period(pri)), np.complex64)
    expected[:, :128] = 0.5 * waveform.modulate(symbols[:, 0], symbols[:, 1])
    sending = radcom.symbol_mapper(waveform), radcom.pulse_modulator(waveform, pri, 0.5)
    samples = run_chain(blocks.vector_source_b(list(data)), *sending, max_items=max_items).data()
    np.testing.assert_array_equal(samples, expected.ravel())

    without_last_gap = samples[: len(samples) - waveform.period(pri) + 128]
    sink = run_chain(
        blocks.vector_source_c(without_last_gap),
        radcom.correlator_bank(waveform, pri=pri),
        radcom.hungarian_demodulator(waveform),
        radcom.symbol_demapper(waveform),
        sink=blocks.vector_sink_b(),
        max_items=max_items,
    )
    assert bytes(sink.data()) == data.ljust(31 * len(symbols) // 8, b"\0")


@pytest.mark.parametrize("arguments", [(256, 64, 4096), (255, 63), (2, 1, 2**19)], ids=str)
def test_the_largest_waveforms_run_with_default_buffers(arguments):
    waveform = radcom.Waveform(*arguments)
    data = np.random.default_rng(2).bytes(waveform.bits_per_pulse * 3 // 8 + 1)
    stages = (
        "symbol_mapper",
        "pulse_modulator",
        "correlator_bank",
        "hungarian_demodulator",
        "symbol_demapper",
    )
    result = through(data, *(getattr(radcom, name)(waveform) for name in stages)).data()
    assert bytes(result[: len(data)]) == data


def combine(bank, rows, *after, sink, tags=()):
    flowgraph = gr.top_block()
    for antenna, row in enumerate(rows):
        flowgraph.connect(blocks.vector_source_c(row, False, 1, tags), (bank, antenna))
    flowgraph.connect(bank, *after, sink)
    flowgraph.run()
    return sink


@pytest.mark.parametrize(("tones", "antennas"), [(8, 1), (5, 16), (40, 3)])
def test_correlations_are_h_hermitian_r(tones, antennas):
    waveform, rng = radcom.Waveform(tones, 4), np.random.default_rng(3)
    length = waveform.samples_per_subpulse
    rows = noise(rng, antennas * 4 * tones * length, 1).reshape(antennas, -1)
    per_antenna, per_tone = noise(rng, antennas, 1), noise(rng, antennas * tones, 1)
    bank = radcom.correlator_bank(waveform, antennas)
    bank.set_channel(per_antenna)
    tags = [
        tag(2 * tones * length, "radcom_channel", pmt.init_c32vector(len(per_tone), per_tone)),
        tag(3 * tones * length, "radcom_channel", pmt.intern("no vector: ignored")),
        tag(3 * tones * length + 5, "mark", pmt.PMT_T),
    ]
    sink = combine(bank, rows, sink=blocks.vector_sink_c(), tags=tags)

    basis = np.exp(-2j * np.pi * np.outer(np.arange(length), waveform.tone_frequencies) / length)
    cells = rows.reshape(antennas, 4, tones, length) @ basis / length
    cells[:, :2] *= per_antenna.conj()[:, None, None, None]
    cells[:, 2:] *= per_tone.conj().reshape(antennas, 1, 1, tones)
    np.testing.assert_allclose(sink.data(), cells.sum(axis=0).ravel(), atol=1e-5)
    assert [(str(one.key), one.offset) for one in sink.tags()] == [("mark", 3 * tones**2)]


# Block error rates of exact ML from an independent simulation of 300,000 pulses.
@pytest.mark.parametrize(
    ("antennas", "snr_db", "reference"), [(2, 14, 0.132), (2, 16, 0.0143), (4, 14, 0.0032)]
)
def test_awgn_error_rates(antennas, snr_db, reference):
    waveform, rng, pulses = radcom.Waveform(), np.random.default_rng(snr_db + antennas), 40_000
    sent = through(rng.bytes(31 * pulses // 8), radcom.symbol_mapper(waveform)).data()
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    modulator, bank = radcom.pulse_modulator(waveform), radcom.correlator_bank(waveform, antennas)
    flowgraph.connect(blocks.vector_source_b(sent), modulator)
    for antenna in range(antennas):
        # The period is prime, so no pulse meets the same noise twice.
        source = blocks.vector_source_c(noise(rng, 1_000_003, 128 / 10 ** (snr_db / 10)), True)
        adder = blocks.add_cc()
        flowgraph.connect(modulator, adder, (bank, antenna))
        flowgraph.connect(source, (adder, 1))
    flowgraph.connect(bank, radcom.hungarian_demodulator(waveform), sink)
    flowgraph.run()
    rate = np.not_equal(sink.data(), sent).reshape(pulses, -1).any(axis=1).mean()
    assert abs(rate - reference) < 3 * np.sqrt(reference * (1 / pulses + 1 / 300_000))


def test_an_error_in_a_block_ends_the_run_with_its_cause():
    flowgraph = gr.top_block()
    modulator = radcom.pulse_modulator(radcom.Waveform())
    flowgraph.connect(blocks.vector_source_b([99], True), modulator, blocks.null_sink(8))
    with pytest.raises(_flowgraph.BlockError, match="pulse_modulator: a symbol has a tone"):
        _flowgraph.run(flowgraph)


def test_an_error_in_a_handler_ends_an_endless_run():
    flowgraph, sink = gr.top_block(), _flowgraph.message_sink(lambda _: 1 / 0)
    flowgraph.msg_connect(blocks.message_strobe(pmt.PMT_T, 1), "strobe", sink, "in")
    with pytest.raises(ZeroDivisionError):
        _flowgraph.run(flowgraph)


@pytest.mark.parametrize(
    ("block", "arguments", "named"),
    [
        (radcom.pulse_modulator, {"pri": 100}, "pri"),
        (radcom.pulse_modulator, {"amplitude": np.nan}, "amplitude"),
        (radcom.correlator_bank, {"antennas": 17}, "antennas"),
        (radcom.correlator_bank, {"antennas": 2, "channel": [1, 2, 3]}, "channel"),
        (radcom.correlator_bank, {"antennas": 2, "channel": np.ones((8, 2))}, "channel"),
        (radcom.correlator_bank, {"channel": [np.inf]}, "channel"),
        (radcom.transmitter, {"fec": "turbo"}, "fec"),
        (radcom.transmitter, {"queue_bytes": 2**40}, "queue_bytes"),
        (radcom.transmitter, {"pri": 2**22}, "pri"),
        (radcom.receiver, {"pri": 2**18, "antennas": 16}, "pri"),
        (radcom.receiver, {"samp_rate": np.nan}, "samp_rate"),
    ],
)
def test_bad_arguments_are_named(block, arguments, named):
    with pytest.raises(ValueError, match=named):
        block(radcom.Waveform(), **arguments)


def test_a_waveform_without_data_is_refused():
    with pytest.raises(ValueError, match="no data"):
        radcom.symbol_mapper(radcom.Waveform(8, 1, permute=False))
