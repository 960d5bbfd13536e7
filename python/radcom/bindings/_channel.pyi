from gnuradio import gr

class multipath_filter(gr.block):
    def __init__(
        self,
        antennas: int,
        paths: int,
        gains: list[complex],
        shifts: list[float],
        doppler: float,
        responses: list[complex],
        /,
    ) -> None: ...
    def set_doppler(self, doppler: float, /) -> None: ...
    def set_responses(self, responses: list[complex], /) -> None: ...
