"""A live spectrogram fine enough to show each subpulse, which the stock waterfall is not."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._limits import whole
from .._waveform import Waveform
from ._views import ImageView, decibels

_MAX_SAMPLES = 1 << 17
_COLUMNS = 512
_ROWS = 128
_SPAN_DB = 6.0


class time_frequency_sink(gr.hier_block2):
    """Show the tones of a few pulses of a complex stream against time.

    The stream only passes a probe, which the GUI thread reads, so drawing never holds it up.

    Args:
        waveform: sets the analysis window, one subpulse, and the band shown.
        samp_rate: in hertz, for the axes; by default the waveform's.
        pri: the pulse period in samples; 0 is gapless, and None is the waveform's.
        pulses: about how many to show, within 131,072 samples.
        title: shown above the plot.
        update_time: seconds between redraws.
    """

    def __init__(
        self,
        waveform: Waveform,
        samp_rate: float | None = None,
        pri: int | None = None,
        pulses: int = 2,
        title: str = "",
        update_time: float = 0.25,
    ) -> None:
        item = gr.sizeof_gr_complex
        super().__init__(
            "time_frequency_sink", gr.io_signature(1, 1, item), gr.io_signature(0, 0, 0)
        )
        self._waveform = waveform
        self.set_samp_rate(samp_rate)
        wanted = waveform.period(pri) * whole("pulses", pulses, 1, 1024)
        # GNU Radio's buffers grow enormously for items that are not a power of two.
        self._length = min(1 << (wanted - 1).bit_length(), _MAX_SAMPLES)
        self._vectors = blocks.stream_to_vector(item, self._length)
        self._probe = blocks.probe_signal_vc(self._length)
        self.connect(self, self._vectors, self._probe)
        labels = "Time (\N{MICRO SIGN}s)", "Frequency (MHz)", "dB"
        self._view = ImageView(title, labels, update_time, self._refresh)

    def widget(self) -> Any:
        """The QWidget to put in a layout."""
        return self._view.widget

    def set_samp_rate(self, samp_rate: float | None) -> None:
        """Labels the axes for this `samp_rate`; None is the waveform's."""
        self._samp_rate = self._waveform.rate(samp_rate)

    def _refresh(self) -> None:
        samples = np.nan_to_num(np.array(self._probe.level(), np.complex128), posinf=0, neginf=0)
        if not samples.any():
            return
        size = self._waveform.samples_per_subpulse
        tones = self._waveform.tone_frequencies
        band = np.linspace(tones[0] - 2, tones[-1] + 2, max(_ROWS, 2 * len(tones))) / size
        window = min(size, 2048, self._length)
        centres = np.arange(0, self._length, -(-self._length // _COLUMNS))
        padded = np.pad(samples, (window // 2, window))
        frames = np.lib.stride_tricks.sliding_window_view(padded, window)[centres]
        # An FFT padded to the display's rows, of which only the waveform's band is kept.
        bins = 1 << max(window - 1, min(round(1 / (band[1] - band[0])), 4095)).bit_length()
        kept = np.arange(np.floor(band[0] * bins), np.ceil(band[-1] * bins) + 1).astype(int)
        levels = decibels(np.abs(np.fft.fft(frames, bins)[:, kept % bins].T / window) ** 2)
        peak = float(np.ceil(levels.max()))
        time_us, frequency_mhz = (
            centres * 1e6 / self._samp_rate,
            kept / bins * self._samp_rate / 1e6,
        )
        self._view.show(levels, time_us, frequency_mhz, (peak - _SPAN_DB, peak))
        self._view.set_status("")
