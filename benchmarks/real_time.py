"""Transmitter, receiver and radar together on a drawn street: benchmarks/real_time.py SEED

It gives their rate at full speed, and what a live radar skips at 20 MS/s. The street is made
beforehand and played from files, since on a radio the world does that part.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

from gnuradio import blocks, gr, radcom

WAVEFORM = radcom.Waveform(pri=256)
SAMPLE = gr.sizeof_gr_complex
INTERVAL = 4096 * 256
INTERVALS, REPEATS = 20, 10


def write_street(seed: int, folder: Path) -> None:
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "radar"))
    import world_model as world
    from drawn_streets import Street

    sent = world.train(INTERVALS * world.PULSES)
    sent.tofile(folder / "sent")
    Street(seed).echo(sent).tofile(folder / "echo")


def run(folder: Path, live: bool) -> str:
    top, count = gr.top_block(), REPEATS * INTERVALS * INTERVAL
    radar, heard = radcom.radar(WAVEFORM, live=live), blocks.head(SAMPLE, count)
    sent, echo = (blocks.file_source(SAMPLE, str(folder / name), True) for name in ("sent", "echo"))
    pace = [blocks.throttle(SAMPLE, WAVEFORM.rate())] if live else []
    top.connect(sent, blocks.head(SAMPLE, count), radar)
    top.connect(echo, *pace, heard, (radar, 1))
    top.connect(heard, radcom.receiver(WAVEFORM, quiet=True))
    transmitter = radcom.file_transmitter(WAVEFORM, __file__, repeat=True)
    top.connect(transmitter, blocks.head(SAMPLE, count), blocks.null_sink(SAMPLE))
    start = time.perf_counter()
    radcom.run(top)
    rate, counts = count / (time.perf_counter() - start) / 1e6, radar.counts()
    return (
        f"{rate:.1f} MS/s, {counts['intervals']} intervals, {counts['skipped_intervals']} skipped"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    seed = parser.parse_args().seed
    with tempfile.TemporaryDirectory() as name:
        # In a process of its own, which keeps its memory out of the figure.
        maker = multiprocessing.Process(target=write_street, args=(seed, Path(name)))
        maker.start()
        maker.join()
        print("at full speed:", run(Path(name), live=False))
        peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"peak memory: {peak_mib:.0f} MiB")
        print("live:", run(Path(name), live=True))


if __name__ == "__main__":
    main()
