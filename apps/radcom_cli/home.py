"""A stand-in for a home folder that cannot be written, as in a container or a service."""

import atexit
import os
import shutil
import tempfile


def is_unusable() -> bool:
    """Whether GNU Radio would fail to make the folder that it needs to start a flowgraph."""
    home = os.environ.get("HOME")
    if home is None or os.path.isdir(os.path.join(home, ".gnuradio")):
        return False
    try:
        tempfile.TemporaryFile(dir=home).close()
    except OSError:
        return True
    return False


def stand_in() -> dict[str, str]:
    """Gives C++ and child processes a temporary home if they need one, and returns the change.

    `os.environ` keeps the real one, so `~` in the user's paths means what it did.
    """
    if not is_unusable():
        return {}
    try:
        folder = tempfile.mkdtemp(prefix="radcom-home-")
    except OSError:
        raise RuntimeError(
            f"neither HOME ({os.environ['HOME']!r}) nor a temporary folder can be written, and "
            "GNU Radio needs one; set HOME to a folder that can"
        ) from None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.putenv("HOME", folder)
    os.environ.setdefault("MPLCONFIGDIR", folder)
    return {"HOME": folder}
