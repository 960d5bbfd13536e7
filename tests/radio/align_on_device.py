"""Runs the aligner between stock radio blocks, and saves what comes out.

Usage: align_on_device.py JSON, with the arguments of main(); see test_radio_aligner.py.
"""

import json
import sys

import numpy as np
import pmt
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph, radios


def open_radio(args, rate, clock):
    if "driver=" in args:
        from gnuradio import soapy

        pair = [make(args, "fc32", 1, "", "", [""], [""]) for make in (soapy.source, soapy.sink)]
        for block in pair:
            block.set_sample_rate(0, rate)
        return pair
    from gnuradio import uhd

    stream = uhd.stream_args("fc32", channels=[0])
    pair = uhd.usrp_source(args, stream), uhd.usrp_sink(args, stream, "")
    for block in pair:
        block.set_samp_rate(rate)
    pair[0].set_time_now(uhd.time_spec(clock))
    return pair


def main(
    args,
    duration,
    waveform,
    pri,
    aligner,
    rate=1e6,
    clock=0.0,
    events=True,
    pulses=None,
    clock_changes=(),
):
    waveform = radcom.Waveform(**waveform)
    source, sink = open_radio(args, rate, clock)
    timed = "driver=" not in args
    count = pulses or int(2 * duration * rate / waveform.period(pri))
    data = np.random.default_rng(1).bytes(count * waveform.bits_per_pulse // 8)
    monitor = radios.receive_monitor(rate, duration=duration)
    aligner = radios.radio_aligner(waveform, rate, pri, timed=timed, **aligner)
    tags = blocks.tag_debug(gr.sizeof_gr_complex, "", "radcom_restart")
    tags.set_display(False)
    tags.set_save_all(True)

    top = gr.top_block()
    top.connect(
        blocks.vector_source_b(list(data)),
        radcom.symbol_mapper(waveform),
        radcom.pulse_modulator(waveform, pri, 0.3),
        aligner,
        sink,
    )
    top.connect(source, monitor, (aligner, 1))
    top.connect((aligner, 1), blocks.file_sink(gr.sizeof_gr_complex, "sent.cf32"))
    top.connect((aligner, 2), blocks.file_sink(gr.sizeof_gr_complex, "echo.cf32"))
    top.connect((aligner, 1), tags)
    if timed and events:
        top.msg_connect(sink, "async_msgs", aligner, "async_msgs")

    def set_clock_when_due():
        if clock_changes and monitor.status()["samples"] > clock_changes[0][0] * rate:
            from gnuradio import uhd

            source.set_time_now(uhd.time_spec(clock_changes.pop(0)[1]))
        source.set_center_freq(source.get_center_freq(0), 0)  # makes gr-uhd stamp again

    _flowgraph.run(top, set_clock_when_due if clock_changes else None)
    restarts = [(tag.offset, pmt.to_uint64(tag.value)) for tag in tags.current_tags()]
    with open("status.json", "w") as file:
        json.dump({**monitor.status(), **aligner.status(), "restarts": restarts}, file)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
