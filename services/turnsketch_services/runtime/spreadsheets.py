"""Values as the cells of a CSV file that is safe to open in a spreadsheet."""

import json


def csv_cell(value: object) -> str:
    """Text that a spreadsheet would take for a formula gets a quote in front. A negative number does not."""
    if isinstance(value, str):
        is_formula = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value
    return "" if value is None else json.dumps(value)
