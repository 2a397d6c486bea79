"""Arrow's columns as cells, for Parquet files and for frames."""

from typing import Any

from newsfactor.readers.table import cell_text


def flattened(table: Any) -> Any:
    """An Arrow table with each member of an object in a column of its own, such as `content.title`."""
    while any(str(field.type).startswith("struct") for field in table.schema):
        table = table.flatten()
    return table


def column_cells(column: Any) -> list[str]:
    if column.type == "float":
        # By way of text, so that a 32-bit 10.1 does not become 10.100000381.
        column = column.cast("string").cast("double")
    return [cell_text(value) for value in column.to_pylist()]
