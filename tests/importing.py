"""Imports small files through the command line, and reads back what was stored."""

import csv
import io
from pathlib import Path

from newsfactor.cli.console import database
from newsfactor.operations.data.kinds import KINDS

SAMPLES = Path(__file__).parent / "readers" / "samples"


class Importer:
    def __init__(self, cli, folder):
        self.cli, self.folder = cli, folder

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def run(self, kind, content, *options, name="upload.csv"):
        """The summary."""
        return self.cli("import", kind, self.write(name, content), *options).out

    def refusal(self, kind, content, *options, name="upload.csv"):
        """The message, having checked that nothing changed."""
        before = self.exported(kind)
        outcome = self.cli("import", kind, self.write(name, content), *options, check=False)
        assert outcome.status != 0, outcome.out
        assert self.exported(kind) == before
        return outcome.err

    def exported(self, kind):
        return [tuple(row) for row in csv.reader(self._export(kind))][1:]

    def articles(self):
        """As `export` writes them, by the names of their columns."""
        return list(csv.DictReader(self._export("news")))

    def sample(self, name, *options):
        """Imports a file or folder of `tests/readers/samples`, whose name begins with its kind."""
        kind = name.partition("-")[0].replace("feed", "news")
        return self.cli("import", kind, SAMPLES / name, *options).out

    def prices(self):
        return [
            (day, ticker, round(float(opening), 6) if opening else None, round(float(close), 6))
            for day, ticker, opening, close in self.exported("prices")
        ]

    def closes(self):
        return [row[3] for row in self.prices()]

    def _export(self, kind):
        """Not by the command, whose set-up takes longer than a small export."""
        out = io.StringIO(newline="")
        with database(create=False) as store, store.reading() as db:
            KINDS[kind].export(db, out)
        out.seek(0)
        return out
