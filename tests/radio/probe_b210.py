"""Drives `profile=b210` with nothing but gr-uhd's blocks, and saves what it does.

Usage: probe_b210.py, in an empty folder; see test_virtual_b210.py.
"""

import itertools
import json
import time

import numpy as np
from gnuradio import blocks, gr, uhd
from gnuradio.radcom import radios

CARRIER = 5.8e9
_serials = itertools.count()


def open_pair(channels=(0,), args=""):
    args = f"type=radcom_virtual,profile=b210,target_db=-300,serial={next(_serials)},{args}"
    stream = uhd.stream_args("fc32", channels=list(channels))
    return uhd.usrp_source(args, stream, False), uhd.usrp_sink(args, stream, "burst")


def tuning(rate, offset, channels=(0,), args=""):
    """Clock and carrier after tuning, and again once the streamers exist."""
    pair = open_pair(channels, args)
    for block in pair:
        block.set_samp_rate(rate)
        block.set_center_freq(uhd.tune_request(CARRIER, offset), 0)
    before = pair[1].get_clock_rate(0), pair[1].get_center_freq(0)
    for block in pair:
        block.start()
    return [before, (pair[1].get_clock_rate(0), pair[1].get_center_freq(0))]


def loop(name, tones, rate=4e6, offset=0.0, gains=(70, 58), args="", prepare=None):
    """Sends a sum of tones, given in bins of 4,096, and saves 16 periods of what returns."""
    args = f"type=radcom_virtual,profile=b210,target_db=-300,serial={next(_serials)},{args}"
    stream = uhd.stream_args("fc32", channels=[0])
    source, sink = uhd.usrp_source(args, stream), uhd.usrp_sink(args, stream, "")
    for block, gain in zip((sink, source), gains, strict=True):
        block.set_samp_rate(rate)
        block.set_center_freq(uhd.tune_request(CARRIER, offset), 0)
        block.set_gain(gain, 0)
    if prepare:
        prepare(source)
    ramp = np.arange(4096) / 4096
    signal = sum(size * np.exp(2j * np.pi * k * ramp) for k, size in tones.items())
    top, received = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(signal, True), sink)
    top.connect(
        source,
        blocks.skiphead(gr.sizeof_gr_complex, int(0.1 * rate)),
        blocks.head(gr.sizeof_gr_complex, 1 << 16),
        received,
    )
    top.start()
    if prepare is not untracked:
        source.set_auto_iq_balance(True, 0)
    while received.nitems_read(0) < 1 << 16:
        time.sleep(0.01)
    top.stop()
    top.wait()
    np.save(name, np.array(received.data(), np.complex64))


def untracked(source):
    source.set_auto_dc_offset(False, 0)
    source.set_auto_iq_balance(False, 0)


def gaps_at_start():
    """The time stamps and the peak of a receiver that streams while the transmitter is started."""
    args = f"type=radcom_virtual,profile=b210,num_recv_frames=4096,serial={next(_serials)}"
    stream = uhd.stream_args("fc32", channels=[0])
    source, sink = uhd.usrp_source(args, stream), uhd.usrp_sink(args, stream, "burst")
    top, received = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, received)
    top.start()
    sink.start()
    enough = 1e6 * source.get_time_now().get_real_secs() + 1e5
    while received.nitems_read(0) < enough:
        time.sleep(0.01)
    top.stop()
    top.wait()
    stamps = [tag for tag in received.tags() if str(tag.key) == "rx_time"]
    return [len(stamps), float(np.abs(received.data()).max())]


def main():
    radios.load_virtual_usrp()
    source, sink = open_pair()
    facts = {
        "gains": [
            [b.get_gain_range(0).start(), b.get_gain_range(0).stop()] for b in (sink, source)
        ],
        "slow": tuning(1e6, 2e6),
        "wrapped": tuning(20e6, 12e6),
        "two_channels": tuning(10e6, 6e6, (0, 1)),
        "fixed_clock": tuning(10e6, 6e6, (0, 1), "master_clock_rate=20e6"),
        "gaps_at_start": gaps_at_start(),
    }
    with open("facts.json", "w") as file:
        json.dump(facts, file)

    quiet = "phase_noise_deg=0"
    loop("inside", {300: 0.3}, offset=4e6 * 200 / 4096, args=quiet)
    loop("outside", {300: 0.3}, offset=2.4e6, args=quiet)
    np.tile(0.003 * np.exp(2j * np.pi * 300 / 4096 * np.arange(4096)), 200).astype("c8").tofile(
        "tone"
    )
    loop("untracked", {0: 0.0}, gains=(0, 40), args=quiet + ",rx_file=tone", prepare=untracked)
    loop("offset", {300: 0.3}, offset=2.4e6, gains=(58, 76), args=quiet)
    loop(
        "strong", {300: 0.3, 400: 0.3}, offset=2.4e6, gains=(50, 40), args=quiet + ",leakage_db=-4"
    )
    loop("jitter", {300: 0.3}, offset=2.4e6, gains=(80, 48), args="phase_noise_deg=1.5")
    loop("loud", {300: 0.45, 400: 0.45}, offset=2.4e6, gains=(89.75, 24), args=quiet)
    comb = {0: 0.1, 900: 0.1, 1500: 0.1}
    loop("even", comb, offset=4e6, args=quiet + ",master_clock_rate=32e6")
    loop("odd", comb, offset=4e6, args=quiet + ",master_clock_rate=36e6")
    narrow = {100: 0.1, 1100: 0.1}
    loop("narrow", narrow, args=quiet, prepare=lambda source: source.set_bandwidth(1e6, 0))


if __name__ == "__main__":
    main()
