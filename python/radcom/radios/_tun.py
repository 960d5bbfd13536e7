"""A Linux TUN interface, through which the system's IP packets leave and arrive."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import ipaddress
import os
import select
import socket
import struct
import sys

from .._link.station_frame import LARGEST_PACKET

# From linux/if_tun.h and linux/sockios.h.
_TUNSETIFF, _IFF_TUN, _IFF_NO_PI, _IFF_TUN_EXCL, _IFF_UP = 0x400454CA, 0x1, 0x1000, 0x8000, 0x1
_SIOCSIFFLAGS, _SIOCSIFADDR, _SIOCSIFNETMASK, _SIOCSIFTXQLEN = 0x8914, 0x8916, 0x891C, 0x8943
_LONGEST_NAME = 15
# The system's 500 would hold 9 s of the fastest link. Fewer than TCP's first window would drop.
_QUEUE_PACKETS = 16

Interface = ipaddress.IPv4Interface | ipaddress.IPv6Interface


def checked_name(name: str) -> str:
    """A name that Linux takes for an interface as it stands."""
    plain = name.isascii() and name.isprintable() and not set(name) & set(" /:%")
    if not (plain and name.strip(".") and len(name) <= _LONGEST_NAME):
        raise ValueError(
            f"tun must be an interface's name of up to {_LONGEST_NAME} characters, such as "
            f"radcom0, not {name!r}"
        )
    return name


def checked_address(text: str) -> Interface:
    """Without a prefix there would be no route to the other station."""
    try:
        address = ipaddress.ip_interface(text.strip())
    except ValueError:
        address = None
    if address is None or address.network.num_addresses < 2:
        raise ValueError(
            f"address must be an IP address and its network's size, as in 10.0.0.1/24, not {text!r}"
        )
    return address


def _request(name: str, layout: str, *values: object) -> bytes:
    return struct.pack("16s" + layout, name.encode(), *values).ljust(40, b"\0")


def _exists(name: str) -> bool:
    return name in (known for _, known in socket.if_nameindex())


def _set_up(name: str, address: Interface) -> None:
    family = socket.AF_INET if address.version == 4 else socket.AF_INET6
    with socket.socket(family, socket.SOCK_DGRAM) as control:
        # Only the machine's own root may make this call, and not that of a user namespace.
        with contextlib.suppress(PermissionError):
            fcntl.ioctl(control, _SIOCSIFTXQLEN, _request(name, "i", _QUEUE_PACKETS))
        fcntl.ioctl(control, _SIOCSIFFLAGS, _request(name, "H", _IFF_UP))
        if address.version == 6:
            place = address.network.prefixlen, socket.if_nametoindex(name)
            fcntl.ioctl(control, _SIOCSIFADDR, struct.pack("16sIi", address.ip.packed, *place))
            return
        for call, value in ((_SIOCSIFADDR, address.ip), (_SIOCSIFNETMASK, address.netmask)):
            fcntl.ioctl(control, call, _request(name, "H2x4s", family, value.packed))


class Tun:
    """With an `address` it creates the interface, until close(). Without, it opens one."""

    def __init__(self, name: str, address: str | None) -> None:
        self.name = checked_name(name)
        wanted = None if address is None else checked_address(address)
        if sys.platform != "linux":
            raise ValueError("tun needs Linux")
        if wanted and _exists(name):
            raise ValueError(f"the interface {name!r} exists: to use it as it is, give no address")
        if not wanted and not _exists(name):
            raise ValueError(f"there is no interface {name!r}: to create it, give address")
        self._counts = dict.fromkeys(("packets_in", "packets_out", "refused"), 0)
        self._file = -1
        try:
            self._file = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
            flags = _IFF_TUN | _IFF_NO_PI | (_IFF_TUN_EXCL if wanted else 0)
            fcntl.ioctl(self._file, _TUNSETIFF, _request(name, "H", flags))
            if wanted:
                _set_up(name, wanted)
        except OSError as error:
            self.close()
            cause = self._explain(error, creating=bool(wanted))
            raise OSError(error.errno, f"Cannot open the interface {name!r}: {cause}") from None

    def _explain(self, error: OSError, creating: bool) -> str:
        if error.errno == errno.EPERM and creating:
            return (
                "creating it needs root. Or make it once with `sudo ip tuntap add "
                f"{self.name} mode tun user $USER`, and give no address"
            )
        causes = {
            errno.EPERM: "it belongs to another user",
            errno.EBUSY: "another program has it open",
            errno.EINVAL: "the address is not allowed" if creating else "it is no TUN interface",
            errno.ENOENT: "there is no /dev/net/tun",
        }
        return causes.get(error.errno or 0, str(error.strerror))

    def read(self, timeout_s: float) -> bytes:
        """The next packet that the system sends, or nothing after this time."""
        try:
            if not select.select([self._file], [], [], timeout_s)[0]:
                return b""
            packet = os.read(self._file, LARGEST_PACKET)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise OSError(error.errno, f"The interface {self.name!r} has gone") from None
        self._counts["packets_in"] += 1
        return packet

    def write(self, packet: bytes) -> None:
        """The system refuses what is no IP packet, and everything while the interface is down."""
        try:
            os.write(self._file, packet)
            self._counts["packets_out"] += 1
        except OSError:
            self._counts["refused"] += 1

    def counts(self) -> dict[str, int]:
        return dict(self._counts)

    def close(self) -> None:
        if self._file >= 0:
            os.close(self._file)
        self._file = -1
