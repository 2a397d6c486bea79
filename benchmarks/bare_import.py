"""The baseline for `import news`: `python bare_import.py DATABASE FILE...` stores times and titles unchecked."""

import sqlite3
import sys

import pyarrow as pa
import pyarrow.csv

database, *paths = sys.argv[1:]
with sqlite3.connect(database) as connection:
    connection.execute("CREATE TABLE articles (published INTEGER, title TEXT)")
    for path in paths:
        table = pyarrow.csv.read_csv(path)
        rows = zip(table["published"].cast(pa.int64()).to_pylist(), table["title"].to_pylist(), strict=True)
        connection.executemany("INSERT INTO articles VALUES (?, ?)", rows)
