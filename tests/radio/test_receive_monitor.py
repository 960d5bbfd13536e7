import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.radcom import _flowgraph, radios

RATE = 1e6
EPOCH = 1_800_000_000


def time_tag(offset, position):
    seconds, rest = divmod(position + 999_000, RATE)
    value = pmt.make_tuple(pmt.from_uint64(EPOCH + int(seconds)), pmt.from_double(rest / RATE))
    return gr.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))


def watch(channels, tags=(), **options):
    monitor = radios.receive_monitor(RATE, len(channels), **options)
    top = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in channels]
    for port, (samples, sink) in enumerate(zip(channels, sinks, strict=True)):
        top.connect(blocks.vector_source_c(samples, tags=list(tags)), (monitor, port), sink)
    _flowgraph.run(top)
    return monitor.status(), sinks


def test_gaps_in_the_stamps_are_overflows_and_a_retune_is_not():
    tags = [time_tag(0, 0), time_tag(100, 100), time_tag(101, 601), time_tag(20_000, 23_000)]
    status, (sink,) = watch([np.zeros(30_000)], tags)
    assert (status["samples"], status["overflows"], status["lost_samples"]) == (30_000, 2, 3000)
    assert [tag.offset for tag in sink.tags()] == [0, 100, 101, 20_000]


def test_a_clock_set_back_is_no_overflow():
    status, _ = watch([np.zeros(900)], [time_tag(0, 5e6), time_tag(300, 0), time_tag(600, 310)])
    assert (status["overflows"], status["lost_samples"]) == (1, 10)


def test_the_duration_includes_lost_samples():
    _, (sink,) = watch([np.zeros(30_000)], [time_tag(0, 0), time_tag(100, 1100)], duration=0.01)
    assert len(sink.data()) == 9000


def test_clipping_is_counted_on_every_channel_and_samples_pass_unchanged():
    channels = np.full((2, 10_001), 0.7 + 0.7j, np.complex64)
    channels[0, 5], channels[1, 17], channels[1, -1] = 0.97, 0.96j, -1j
    status, sinks = watch(channels)
    assert (status["clipped_samples"], status["peak"]) == (3, 1.0)
    np.testing.assert_array_equal([sink.data() for sink in sinks], channels)


def test_a_malformed_stamp_is_an_error():
    tag = gr.python_to_tag((3, pmt.intern("rx_time"), pmt.from_double(1.5), pmt.PMT_F))
    with pytest.raises(RuntimeError, match="rx_time"):
        watch([np.zeros(10)], [tag])


@pytest.mark.parametrize(
    "bad", [{"samp_rate": -1}, {"channels": 0}, {"channels": 17}, {"duration": np.nan}], ids=str
)
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        radios.receive_monitor(**{"samp_rate": RATE} | bad)
