"""The packet link: the blocks of both ends, and files on top of packets."""
