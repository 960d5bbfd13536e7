from gnuradio import gr

from ._waveform import waveform

class framer(gr.block):
    def __init__(
        self,
        waveform: waveform,
        pri: int | None = None,
        fec: str = "none",
        idle: bool = True,
        seed: int = 0,
        queue_bytes: int = ...,
    ) -> None: ...
    def send(self, payload: bytes, timeout_s: float = 0.0) -> bool: ...
    def send_file(
        self, path: str | bytes, packet_size: int = 256, repeat: bool = False
    ) -> None: ...
    def finish(self) -> None: ...
    def frame_pulses(self, length: int) -> int: ...
    def counts(self) -> dict[str, int]: ...

class synchronizer(gr.block):
    def __init__(
        self,
        waveform: waveform,
        pri: int | None = None,
        antennas: int = 1,
        samp_rate: float | None = None,
    ) -> None: ...
    def counts(self) -> dict[str, int]: ...

class packet_receiver(gr.block):
    def __init__(
        self,
        waveform: waveform,
        pri: int | None,
        antennas: int,
        samp_rate: float | None,
        quiet: bool,
    ) -> None: ...
    def counts(self) -> dict[str, int]: ...
    def status(self) -> dict[str, float]: ...

class deframer(gr.block):
    def __init__(self, waveform: waveform) -> None: ...
    def counts(self) -> dict[str, int]: ...
