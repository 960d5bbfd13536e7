"""From plain arguments to an open radio."""

from __future__ import annotations

import traceback
from collections.abc import Sequence

from .._limits import MAX_ANTENNAS, flag
from .._waveform import Waveform
from ._radio import Radio, RadioError, Request, Side, device_arguments
from ._settings import CHOICES, DEFAULTS, checked, optional
from ._virtual import DEVICE_TYPE, load_virtual_usrp


def open_radio(
    args: str,
    waveform: Waveform,
    mode: str = DEFAULTS["mode"],
    *,
    tx_gain: float | None = None,
    rx_gain: float | None = None,
    tx_antenna: str | None = None,
    rx_antenna: str | None = None,
    tx_channel: int = DEFAULTS["tx_channel"],
    rx_channels: Sequence[int] = (0,),
    tx_subdev: str | None = None,
    rx_subdev: str | None = None,
    clock_source: str | None = None,
    time_source: str | None = None,
    lo_offset: float = DEFAULTS["lo_offset"],
    bandwidth: float | None = None,
    dc_tracking: bool | None = None,
    iq_tracking: bool | None = None,
) -> Radio:
    """Opens a radio and tunes it to the waveform's rate and carrier. Nothing is sent yet.

    A gain of None is the radio's lowest, and any other None leaves the choice to its driver. A
    setting that the radio cannot meet raises ValueError, and a missing radio RadioError.

    Args:
        args: UHD's device arguments, or Soapy's if they name a `driver`.
        waveform: gives the sample rate and the carrier.
        mode: "duplex", "tx" or "rx".
        tx_gain: the transmit gain in dB.
        rx_gain: the receive gain in dB.
        tx_antenna: the transmit port, such as "TX/RX".
        rx_antenna: the receive port, such as "RX2".
        tx_channel: the channel that transmits.
        rx_channels: the channels that receive, in the order of their antennas along a line.
        tx_subdev: the transmit subdevice of each board, such as "A:A".
        rx_subdev: the receive subdevices of each board, such as "A:A A:B".
        clock_source: the frequency reference: "internal", "external" or "gpsdo".
        time_source: the same for the pulse that sets the radio's time.
        lo_offset: the hertz from the carrier to the local oscillator.
        bandwidth: of the analogue filters, in hertz.
        dc_tracking: whether the receiver keeps correcting its DC offset.
        iq_tracking: whether the receiver keeps correcting its IQ imbalance.
    """
    arguments = device_arguments(args) if isinstance(args, str) else {}
    # To a driver, arguments that name no device mean any device.
    if not arguments:
        raise ValueError(
            "args must name the radio, as in type=b200, serial=30F5A12, addr=192.168.10.2 or "
            f"driver=plutosdr, not {args!r}"
        )
    if mode not in CHOICES["mode"]:
        raise ValueError(f"mode must be one of {', '.join(CHOICES['mode'])}, not {mode!r}")
    channels = [checked("rx_channels", channel, like="tx_channel") for channel in rx_channels]
    if not 1 <= len(set(channels)) == len(channels) <= MAX_ANTENNAS:
        raise ValueError(f"rx_channels takes 1 to {MAX_ANTENNAS} channels, each once")
    tx_channels = [checked("tx_channel", tx_channel)]
    tx = Side("tx", tx_channels, optional("tx_gain", tx_gain), tx_antenna, tx_subdev)
    rx = Side("rx", channels, optional("rx_gain", rx_gain), rx_antenna, rx_subdev)
    request = Request(
        args,
        waveform,
        None if mode == "rx" else tx,
        None if mode == "tx" else rx,
        clock_source,
        time_source,
        checked("lo_offset", lo_offset),
        optional("bandwidth", bandwidth),
        None if dc_tracking is None else flag("dc_tracking", dc_tracking),
        None if iq_tracking is None else flag("iq_tracking", iq_tracking),
    )
    if arguments.get("type") == DEVICE_TYPE:
        try:
            load_virtual_usrp()
        except OSError as error:
            raise RadioError(str(error)) from None
    try:
        return _open(request, soapy="driver" in arguments)
    except BaseException as error:
        _forget_locals(error)
        raise


def _open(request: Request, soapy: bool) -> Radio:
    if soapy:
        from ._soapy import SoapyRadio

        return SoapyRadio(request)
    from ._uhd import UhdRadio

    return UhdRadio(request)


def _forget_locals(error: BaseException | None) -> None:
    """A traceback holds the half-opened radio's blocks, and with them the device."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
