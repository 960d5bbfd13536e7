"""The TUN interface, in a network namespace, against the system's own tools."""

import sys

import pytest
import virtual_radio

SCRIPT = """
import socket, subprocess, sys
from gnuradio.radcom.radios._tun import Tun

made, address, peer = sys.argv[1:]
if made == "before":
    for words in ("tuntap add radcom0 mode tun", f"address add {address} dev radcom0",
                  "link set radcom0 up"):
        subprocess.run(["ip", *words.split()], check=True)
tun = Tun("radcom0", None if made == "before" else address)
for again in (None, address):
    try:
        Tun("radcom0", again)
    except (OSError, ValueError) as error:
        print(error)
family = socket.AF_INET6 if ":" in peer else socket.AF_INET
# The system takes a moment to notice that an interface has been opened.
while not (packet := tun.read(0.05)).endswith(b"hello"):
    socket.socket(family, socket.SOCK_DGRAM).sendto(b"hello", (peer, 9))
assert socket.inet_pton(family, peer) in packet
tun.write(b"?: no IP packet")
assert tun.counts()["refused"] == 1
tun.close()
print([name for _, name in socket.if_nameindex() if name == "radcom0"])
"""


@pytest.mark.parametrize(
    ("made", "address", "peer"),
    [
        ("now", "10.0.0.1/24", "10.0.0.2"),
        ("now", "fd00::1/64", "fd00::2"),
        ("before", "10.0.0.1/24", "10.0.0.2"),
    ],
)
def test_packets_leave_through_an_interface_that_is_made_or_was_there(made, address, peer):
    done = virtual_radio.run([sys.executable, "-c", SCRIPT, made, address, peer])
    assert done.returncode == 0, done.stderr
    busy, exists, left = done.stdout.splitlines()
    assert "another program has it open" in busy and "give no address" in exists
    assert left == ("['radcom0']" if made == "before" else "[]")
