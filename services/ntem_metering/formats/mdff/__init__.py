"""AEMO's Meter Data File Format: NEM12 for interval readings, NEM13 for accumulation reads."""

from ntem_metering.formats.mdff.reading import Contents, read, read_path

__all__ = ["Contents", "read", "read_path"]
