import json

import numpy as np
import pytest
import virtual_radio


class RadioCommand:
    """`radcom usrp` and `radcom calibrate` on the virtual device, at 1 MS/s."""

    def __init__(self, folder):
        self.folder = folder
        self.out = folder / "résultats du jour"

    def file(self, size):
        path = self.folder / "to send.bin"
        path.write_bytes(np.random.default_rng(size).bytes(size))
        return path

    def start(self, *options, command="usrp", **device):
        words = [command, "--json", "--samp-rate", "1M"]
        if "--args" not in options:
            words += ["--args", virtual_radio.device_args(**device)]
        if command == "usrp":
            # The device's clock waits for the radar, so no map depends on the machine's load.
            words += ["--out", self.out, "--live", "off"]
        return virtual_radio.start(
            [*virtual_radio.RADCOM, *words, *options],
            cwd=self.folder,
            env={"XDG_CONFIG_HOME": str(self.folder / "config")},
            module_path=False,
        )

    def finish(self, process, status=0):
        done = virtual_radio.finish(process)
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return json.loads(done.stdout)

    def __call__(self, *options, status=0, **keywords):
        return self.finish(self.start(*options, **keywords), status)

    def received(self):
        return (self.out / "received.bin").read_bytes()

    def detections(self):
        return virtual_radio.read_table(self.out / "detections.csv")


@pytest.fixture
def radio(tmp_path):
    return RadioCommand(tmp_path)
