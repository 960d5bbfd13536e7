"""Packets into and out of a flowgraph: from Python, and as UDP datagrams."""

from __future__ import annotations

import socket
import sys
import threading
from typing import Any

import pmt
from gnuradio import gr

from .._flowgraph import message_sink
from .._lifetime import Anchored
from .._limits import whole
from ..bindings import _waveform

LOOPBACK = "127.0.0.1"
_PDUS, _OFFSET = pmt.intern("pdus"), pmt.intern("offset")
_LARGEST_DATAGRAM = 65535
# For a burst, such as a video's key frame. Linux grants at most net.core.rmem_max.
_SOCKET_BUFFER_BYTES = 1 << 22
# Linux then tells with each datagram how many it has dropped; Python has no name for it.
_SO_RXQ_OVFL = 40
_WAKE_S = 0.05


def pdu_of(data: bytes, **fields: int) -> Any:
    """The bytes as a PDU, with these numbers as its metadata."""
    metadata = pmt.make_dict()
    for key, value in fields.items():
        metadata = pmt.dict_add(metadata, pmt.intern(key), pmt.from_uint64(value))
    return pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))


def end_block(block: Any) -> None:
    """A block with no input runs until it is told to end, and its flowgraph with it."""
    done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
    block.to_basic_block()._post(pmt.intern("system"), done)


class packet_source(Anchored, gr.basic_block):
    """Puts what publish() is given on the message port "pdus"."""

    def __init__(self) -> None:
        gr.basic_block.__init__(self, type(self).__name__, None, None)
        self.message_port_register_out(_PDUS)

    def publish(self, data: bytes, **fields: int) -> None:
        """Sends `data` as one PDU, with `fields` as its metadata."""
        self.message_port_pub(_PDUS, pdu_of(data, **fields))

    def start(self) -> bool:
        _waveform.forget_done_notices(self.gateway)
        return True

    def finish(self) -> None:
        """Ends the block, which nothing else would."""
        end_block(self)


def _udp_socket(host: str, port: int) -> tuple[socket.socket, Any]:
    try:
        # To the system, an empty name is every interface.
        choices = socket.getaddrinfo(host or LOOPBACK, port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise ValueError(f"{host!r} is no address that is known here ({error})") from None
    family, *_, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
    return socket.socket(family, socket.SOCK_DGRAM), address


class DatagramPort:
    """A bound UDP socket, and the count of what it has given and dropped."""

    def __init__(self, port: int, host: str = LOOPBACK) -> None:
        self._socket, address = _udp_socket(host, whole("port", port, 0, 65535))
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            raise OSError(
                error.errno, f"Cannot listen on {host}:{port}: {error.strerror}"
            ) from None
        self.set_buffer(_SOCKET_BUFFER_BYTES)
        if sys.platform == "linux":
            self._socket.setsockopt(socket.SOL_SOCKET, _SO_RXQ_OVFL, 1)
        self.address: tuple[str, int] = self._socket.getsockname()[:2]
        self._counts = dict.fromkeys(("datagrams", "bytes", "empty", "socket_drops"), 0)

    def set_buffer(self, size: int) -> None:
        """The bytes that may wait to be read."""
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)

    def read(self, timeout_s: float) -> bytes:
        """The next datagram, or nothing after this time."""
        if self._socket.gettimeout() != timeout_s:
            self._socket.settimeout(timeout_s)
        try:
            data, notes, *_ = self._socket.recvmsg(_LARGEST_DATAGRAM, socket.CMSG_SPACE(4))
        except TimeoutError:
            return b""
        for *_, dropped in notes:
            self._counts["socket_drops"] = int.from_bytes(dropped, sys.byteorder)
        self._counts["datagrams" if data else "empty"] += 1
        self._counts["bytes"] += len(data)
        return data

    def counts(self) -> dict[str, int]:
        return dict(self._counts)

    def close(self) -> None:
        self._socket.close()


class udp_source(packet_source):
    """Each datagram that arrives at `host` and `port` as a PDU on "pdus", for a transmitter.

    The port is bound at once, and `address` tells it; port 0 takes a free one. Whoever can reach
    it can transmit, so `host` is the loopback interface unless it is given.
    """

    def __init__(self, port: int, host: str = LOOPBACK) -> None:
        self._port = DatagramPort(port, host)
        self.address = self._port.address
        self._resting = threading.Event()
        self._reader: threading.Thread | None = None
        super().__init__()

    def start(self) -> bool:
        self._resting.clear()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        return super().start()

    def stop(self) -> bool:
        self._resting.set()
        if self._reader:
            self._reader.join()
        return True

    def _read(self) -> None:
        while not self._resting.is_set():
            if data := self._port.read(_WAKE_S):
                self.publish(data)

    def counts(self) -> dict[str, int]:
        """`datagrams` and `bytes` passed on. Dropped: `empty` ones, and `socket_drops`."""
        return self._port.counts()

    def close(self) -> None:
        """Frees the port."""
        self.stop()
        self._port.close()


class udp_sink(message_sink):
    """Each PDU on "pdus", from a receiver, as a datagram to `host` and `port`. It never waits."""

    def __init__(self, port: int, host: str = LOOPBACK) -> None:
        self._socket, self._address = _udp_socket(host, whole("port", port, 1, 65535))
        self._socket.setblocking(False)
        self._counts = dict.fromkeys(("datagrams", "bytes", "lost_bytes", "unsent"), 0)
        self._next_offset: int | None = None
        super().__init__(self._forward, "pdus")

    def _forward(self, pdu: Any) -> None:
        data = bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
        stated = pmt.dict_ref(pmt.car(pdu), _OFFSET, pmt.PMT_NIL)
        if not pmt.is_null(stated):
            offset = int(pmt.to_uint64(stated))
            if self._next_offset is not None:
                # A sender that starts again counts from 0, which is no loss.
                self._counts["lost_bytes"] += max(offset - self._next_offset, 0)
            self._next_offset = offset + len(data)
        self.send(data)

    def send(self, data: bytes) -> None:
        """Sends `data` as one datagram, as a PDU would."""
        try:
            self._counts["bytes"] += self._socket.sendto(data, self._address)
            self._counts["datagrams"] += 1
        except OSError:
            self._counts["unsent"] += 1

    def counts(self) -> dict[str, int]:
        """`datagrams` and `bytes` sent, `lost_bytes` on the air, and datagrams left `unsent`."""
        return dict(self._counts)

    def close(self) -> None:
        """Frees the socket."""
        self._socket.close()
