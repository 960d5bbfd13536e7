"""`python -m gnuradio.radcom.radios` prints the UHD_MODULE_PATH of the virtual USRP."""

import sys

from . import virtual_module_path

if __name__ == "__main__":
    try:
        print(virtual_module_path())
    except FileNotFoundError as error:
        sys.exit(str(error))
