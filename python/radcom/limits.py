"""The limits and defaults of the settings by name, and numbers as radio users type them.

`RANGES` gives (lowest, highest), `CHOICES` the words that a setting takes, and `DEFAULTS` what
holds when it is left out. Settings that depend on one another can be limited further.
"""

from types import MappingProxyType

from ._link import settings as _link
from ._numbers import parse_integer, parse_number
from ._radar import settings as _radar
from ._radar.settings import window_name
from ._waveform import DEFAULTS as _WAVEFORM_DEFAULTS
from .bindings import _waveform
from .radios import _settings as _radio

__all__ = ["CHOICES", "DEFAULTS", "RANGES", "parse_integer", "parse_number", "window_name"]

RANGES = MappingProxyType(_waveform.RANGES | _link.RANGES | _radar.RANGES | _radio.RANGES)
CHOICES = MappingProxyType(_link.CHOICES | _radar.CHOICES | _radio.CHOICES)
DEFAULTS = MappingProxyType(
    _radar.RADAR_DEFAULTS | _link.DEFAULTS | _radio.DEFAULTS | _WAVEFORM_DEFAULTS
)
