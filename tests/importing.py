"""Imports small files through the command line, and reads back what was stored."""

import csv
import io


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
        return [tuple(row) for row in csv.reader(io.StringIO(self.cli("export", kind).out))][1:]

    def prices(self):
        return [
            (day, ticker, round(float(opening), 6) if opening else None, round(float(close), 6))
            for day, ticker, opening, close in self.exported("prices")
        ]

    def closes(self):
        return [row[3] for row in self.prices()]
