"""Sends datagrams through a running `radcom usrp`, as two other programs would.

Usage: datagrams_on_device.py SIZE..., in a namespace with loopback; see test_live_use.py.
"""

import json
import os
import pty
import signal
import socket
import subprocess
import sys
import threading

import numpy as np

COMMAND = """usrp --args type=radcom_virtual --samp-rate 4M --udp-in 5000 --udp-out localhost:5001
    --tracks - --live off --pfa 1e-10 --out out"""
IN_FLIGHT_BYTES = 40_000


def read_terminal(terminal, shown):
    try:
        while text := os.read(terminal, 4096):
            shown.append(text)
    except OSError:  # the other end has closed
        pass


def main(sizes):
    listener, sender = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
    listener.bind(("127.0.0.1", 5001))
    listener.settimeout(60)
    terminal, its_end = pty.openpty()
    command = [sys.executable, "-m", "radcom_cli", *COMMAND.split()]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=its_end, text=True)
    os.close(its_end)
    shown = []
    reader = threading.Thread(target=read_terminal, args=(terminal, shown))
    reader.start()
    try:
        lines = [process.stdout.readline()]
        drain = threading.Thread(target=lines.extend, args=(process.stdout,))
        drain.start()
        with open("/proc/net/udp") as table:
            bound = [line.split()[1] for line in list(table)[1:]]
        sent = [np.random.default_rng(size).bytes(size) for size in sizes]
        received, waiting = [], 0
        sender.sendto(b"", ("127.0.0.1", 5000))
        for datagram in sent:
            sender.sendto(datagram, ("127.0.0.1", 5000))
            waiting += len(datagram) + 1000  # a socket's buffer counts its own overhead too
            while waiting > IN_FLIGHT_BYTES:
                received.append(listener.recv(65535))
                waiting -= len(received[-1]) + 1000
        received += [listener.recv(65535) for _ in sent[len(received) :]]
    finally:
        process.send_signal(signal.SIGINT)
    status = process.wait()
    drain.join()
    reader.join()
    result = {"status": status, "identical": received == sent, "bound": bound, "lines": lines}
    print(json.dumps(result | {"terminal": b"".join(shown).decode()}))


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]])
