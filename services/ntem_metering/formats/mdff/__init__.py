"""AEMO's Meter Data File Format: NEM12 for interval readings, NEM13 for accumulation reads.

These are read as if clean: UTF-8, UTF-16 or Windows-1252; commas, semicolons or tabs; decimal
commas; padding; any letter case; day-first dates.

These are read with a warning: no 100 or 900 record; a title or footer; a wrapped row; no quality
flag (taken as actual); blank readings (gaps); a `V` day without 400 records (an estimate).

These are refused: the wrong number of readings; a negative one; a `V` day that its 400 records
cover in part; an NMI such as `2.5E+09`; `1,111` where nothing shows what the comma marks; an
unknown record or unit; a day outside 1990 to 2099; over 1,000 accumulation reads of one register.
"""

from ntem_metering.formats.mdff.reading import Contents, read, read_path

__all__ = ["Contents", "read", "read_path"]
