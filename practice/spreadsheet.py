"""Tables as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence

from scores.text import printable


def spreadsheet_csv(rows: Iterable[Sequence[object]]) -> str:
    """Numbers stay numbers, None is an empty cell, and no text can run as a formula."""
    table = io.StringIO()
    cells = ([_not_a_formula(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(table, lineterminator="\n").writerows(cells)
    return table.getvalue()


def _not_a_formula(cell: str) -> str:
    cell = cell if cell.isprintable() else printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
