"""Analysis of the waveform: ambiguity, estimation accuracy and error rates.

It follows "Combined Radar and Communications with Phase-Modulated Frequency Permutations" by
Han, Senanayake, Smith, Evans, Moran and Evans (arXiv:2107.14396). docs/theory.md lists where it
departs from the text.

A single pulse is given as ``tones`` (cycles per subpulse) and ``phases`` (radians), one of each per
subpulse. Time is in subpulses. ``snr_db`` is E/N0 of a whole pulse, per receive antenna.
"""

from ._accuracy import (
    CramerRao,
    cramer_rao,
    fisher_information,
    mean_cramer_rao,
    sampled_cramer_rao,
)
from ._ambiguity import ambiguity, zero_delay_cut, zero_doppler_cut
from ._channel import Channel
from ._distances import distance_spectrum, waveform_count
from ._error_rates import data_rate, nearest_neighbour, pairwise_error, threshold_bound, union_bound
from ._information import mutual_information
from ._pulse import random_symbols, tones_and_phases
from ._sidelobes import PeakSidelobes, peak_sidelobes, sidelobe_distribution

__all__ = [
    "Channel",
    "CramerRao",
    "PeakSidelobes",
    "ambiguity",
    "cramer_rao",
    "data_rate",
    "distance_spectrum",
    "fisher_information",
    "mean_cramer_rao",
    "mutual_information",
    "nearest_neighbour",
    "pairwise_error",
    "peak_sidelobes",
    "random_symbols",
    "sampled_cramer_rao",
    "sidelobe_distribution",
    "threshold_bound",
    "tones_and_phases",
    "union_bound",
    "waveform_count",
    "zero_delay_cut",
    "zero_doppler_cut",
]
