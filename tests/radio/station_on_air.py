"""One virtual radio, driven with nothing but gr-uhd's blocks; see test_shared_air.py.

Usage: station_on_air.py ARGS send, or station_on_air.py ARGS listen SAMPLES FILE. It prints a line
once it streams. The sender repeats signal.npy until it is ended. The listener saves two channels.
"""

import sys
import time

import numpy as np
from gnuradio import blocks, gr, uhd


def main(args, role, samples=None, path=None):
    top = gr.top_block()
    if role == "send":
        radio = uhd.usrp_sink(args, uhd.stream_args("fc32", channels=[0]), "")
        top.connect(blocks.vector_source_c(np.load("signal.npy"), True), radio)
    else:
        radio = uhd.usrp_source(args, uhd.stream_args("fc32", channels=[0, 1]))
        sinks = [blocks.vector_sink_c() for _ in range(2)]
        for channel, sink in enumerate(sinks):
            top.connect((radio, channel), blocks.head(gr.sizeof_gr_complex, int(samples)), sink)
    radio.set_samp_rate(1e6)
    for channel in range(1 if role == "send" else 2):
        radio.set_center_freq(5.8e9, channel)
    top.start()
    while (radio.nitems_read(0) if role == "send" else sinks[0].nitems_read(0)) < 100_000:
        time.sleep(0.01)
    print("streaming", flush=True)
    top.wait()
    starts = [tag.offset for tag in sinks[0].tags() if str(tag.key) == "rx_time"]
    np.savez(path, samples=np.array([sink.data() for sink in sinks], np.complex64), starts=starts)


main(*sys.argv[1:])
