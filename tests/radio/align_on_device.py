"""Runs the aligner between stock radio blocks, and saves what comes out.

Usage: align_on_device.py JSON, with the arguments of main(); see test_radio_aligner.py.
"""

import json
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import radios


def open_radio(args, rate, clock, channels):
    if "driver=" in args:
        from gnuradio import soapy

        pair = [make(args, "fc32", 1, "", "", [""], [""]) for make in (soapy.source, soapy.sink)]
        for block in pair:
            block.set_sample_rate(0, rate)
        return pair
    from gnuradio import uhd

    stream = uhd.stream_args("fc32", channels=[0])
    heard = uhd.stream_args("fc32", channels=list(range(channels)))
    pair = uhd.usrp_source(args, heard), uhd.usrp_sink(args, stream, "")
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
    channels=1,
    bursts=None,
    interruptions=(),
):
    waveform = radcom.Waveform(**waveform)
    source, sink = open_radio(args, rate, clock, channels)
    timed = "driver=" not in args
    count = pulses or int(2 * duration * rate / waveform.period(pri))
    data = np.random.default_rng(1).bytes(count * waveform.bits_per_pulse // 8)
    monitor = radios.receive_monitor(rate, channels, duration=duration)
    aligner = radios.radio_aligner(waveform, rate, pri, timed=timed, channels=channels, **aligner)
    tags = blocks.tag_debug(gr.sizeof_gr_complex, "", "radcom_restart")
    tags.set_display(False)
    tags.set_save_all(True)

    top = gr.top_block()
    if bursts is None:
        pulses = radcom.pulse_modulator(waveform, pri, 0.3)
        top.connect(blocks.vector_source_b(list(data)), radcom.symbol_mapper(waveform), pulses)
    else:
        pulses = radcom.transmitter(waveform, pri, idle=False, amplitude=0.3)
        receiver = radcom.receiver(waveform, pri)
        top.connect(monitor, receiver)
    top.connect(pulses, aligner, sink)
    for channel in range(channels):
        top.connect((source, channel), (monitor, channel), (aligner, 1 + channel))
        name = f"echo{channel or ''}.cf32"
        top.connect((aligner, 2 + channel), blocks.file_sink(gr.sizeof_gr_complex, name))
    top.connect((aligner, 1), blocks.file_sink(gr.sizeof_gr_complex, "sent.cf32"))
    top.connect((aligner, 1), tags)
    if timed and events:
        top.msg_connect(sink, "async_msgs", aligner, "async_msgs")

    def set_clock_when_due():
        if clock_changes and monitor.status()["samples"] > clock_changes[0][0] * rate:
            from gnuradio import uhd

            source.set_time_now(uhd.time_spec(clock_changes.pop(0)[1]))
        source.set_center_freq(source.get_center_freq(0), 0)  # makes gr-uhd stamp again

    def wait_for_aligned(samples):
        wanted = aligner.status()["aligned_samples"] + samples
        while aligner.status()["aligned_samples"] < wanted:
            time.sleep(0.002)

    stretches = []
    if bursts:
        top.start()
        for _ in range(bursts):
            pulses.send(data[:256])
            # More than the lead, so that the packet has come back.
            wait_for_aligned(600_000)
        monitor.finish()
        top.wait()
    elif interruptions:
        top.start()
        for how in interruptions:
            wait_for_aligned(100_000)
            stretches.append(aligner.status())
            if how == "lock":
                top.lock()
                top.unlock()
            else:
                top.stop()
                top.wait()
                if how == "restart":
                    top.start()
    else:
        radcom.run(top, set_clock_when_due if clock_changes else None)
    restarts = [(tag.offset, pmt.to_uint64(tag.value)) for tag in tags.current_tags()]
    more = {"restarts": restarts, "stretches": stretches}
    if bursts is not None:
        more["packets"] = receiver.counts()["packets"]
    with open("status.json", "w") as file:
        json.dump({**monitor.status(), **aligner.status(), **more}, file)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
