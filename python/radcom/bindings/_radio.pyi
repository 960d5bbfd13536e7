from typing import Any

from gnuradio import gr

from ._waveform import waveform

class radio_aligner(gr.hier_block2):
    def __init__(
        self,
        waveform: waveform,
        samp_rate: float | None = None,
        pri: int | None = None,
        timed: bool = True,
        lead_time: float = 0.2,
        calibrated_delay: float | None = None,
        channels: int = 1,
    ) -> None: ...
    def status(self) -> dict[str, Any]: ...

class receive_monitor(gr.sync_block):
    def __init__(self, samp_rate: float, channels: int = 1, duration: float = 0.0) -> None: ...
    def finish(self) -> None: ...
    def status(self) -> dict[str, Any]: ...
