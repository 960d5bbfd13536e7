"""Measure a USRP's delay from transmitter to receiver, and store it.

This transmits. Join the two ports by a short cable and an attenuator of 30 dB or more.
`radcom usrp` uses the stored delay whenever it finds no direct path, for the same device, clock and
sample rate.
"""

from radcom_cli import radio_options, values
from radcom_cli.options import Option, UsageError
from radcom_cli.result import Result
from radcom_cli.settings import Settings

OPTIONS = [
    *radio_options.OPTIONS,
    Option("duration", values.number(0.1, 3600), "seconds to transmit at most", 3.0, "S"),
]


def run(settings: Settings) -> Result:
    from gnuradio import blocks, gr, radcom
    from gnuradio.radcom.radios._calibration import Calibration
    from gnuradio.radcom.radios._radio import RadioError

    from radcom_cli.radio_session import Session, describe

    radio_options.check(settings)
    if radio_options.uses_soapy(settings):
        raise UsageError(
            "--args names a Soapy radio, whose delay is new at each start and cannot be stored"
        )
    calibration = Calibration(settings.output_file(radio_options.calibration_path(settings)))
    radio = radio_options.open_radio(settings, transmit=True, receive=True)
    session = Session(settings, radio, settings.duration)
    pulses = radcom.transmitter(
        settings.waveform(), settings.period(), amplitude=settings.amplitude, seed=settings.seed
    )
    unused = session.receive()[1:]
    for stream in [*session.align(pulses, None), *unused]:
        session.top_block.connect(stream, blocks.null_sink(gr.sizeof_gr_complex))

    def stop_once_measured() -> None:
        if session.aligner.status()["delay_samples"] is not None:
            session.finish()

    session.run(stop_once_measured)
    if session.interrupted:
        raise KeyboardInterrupt
    report = session.report()
    if session.fault:
        raise RadioError(session.fault)
    if report["delay_samples"] is None:
        raise RadioError(
            f"no direct path was found (received peak {report['peak']:.2g} of full scale): "
            "check the cable, and raise --tx-gain or --rx-gain"
        )
    calibration.store(radio.name, radio.clock_rate, radio.samp_rate, report["delay_samples"])
    text = f"{describe(report)}\nstored in {calibration.path}"
    return Result(report | {"calibration": calibration.path}, text)
