"""Tables and workbooks: read as people really save them, and written safely for spreadsheets."""

from ntem_common.files.tables import Column, Row, columns_of, read_table
from ntem_common.files.text import decode_text
from ntem_common.files.writing import write_csv

__all__ = ["Column", "Row", "columns_of", "decode_text", "read_table", "write_csv"]
