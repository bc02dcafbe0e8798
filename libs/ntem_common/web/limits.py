"""How much one request may hold, and how often one caller may ask."""

from ntem_common.errors import Fault, Refused


class TooLarge(Refused):
    def __init__(self, place: str, max_bytes: int) -> None:
        size = f"{max_bytes >> 20} MiB" if max_bytes % (1 << 20) == 0 else f"{max_bytes:,} bytes"
        super().__init__(Fault(place, f"is larger than {size}"))
