"""The `radcom` command, with stand-ins for the Soapy drivers of HackRF, Lime and RTL-SDR.

They are gr-soapy's real blocks on the virtual USRP, with the queue that each driver has by its
source. Like those drivers, the device drops what is queued when its stream is closed.
"""

import runpy
from types import SimpleNamespace

from gnuradio import soapy
from gnuradio.radcom import radios
from gnuradio.radcom.radios import _soapy

QUEUES = {"hackrf": 15 * 131072, "lime": 1 << 22, "rtlsdr": 8192}


def stand_in(make):
    def open_block(args, kind, channels, device, stream, *rest):
        given = dict(pair.split("=") for pair in args.split(","))
        driver = given.pop("driver")
        if driver == "rtlsdr" and make is soapy.sink:
            raise ValueError("sink: Unsupported number of channels. Only  0 channels available.")
        if stream and (driver, stream.split("=")[0]) != ("lime", "bufferLength"):
            raise ValueError(f"Unsupported stream argument {stream}")
        # The device takes its arguments from the first block that opens it, which is the sink.
        queue = stream.split("=")[1] if stream else given.get("txBufferLength", QUEUES[driver])
        given |= {"driver": "uhd", "type": "radcom_virtual", "send_queue": queue}
        args = ",".join(f"{key}={value}" for key, value in given.items())
        return make(args, kind, channels, device, "", *rest)

    return open_block


radios.load_virtual_usrp()
_soapy.soapy = SimpleNamespace(source=stand_in(soapy.source), sink=stand_in(soapy.sink))
runpy.run_module("radcom_cli", run_name="__main__")
