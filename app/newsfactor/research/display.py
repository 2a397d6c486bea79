"""Text and tables as HTML for Jupyter, and as plain text for a console."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from newsfactor.report.text_table import TextTable

Block = str | TextTable


def as_html(blocks: Iterable[Block]) -> str:
    # MathJax would take the text between two dollar signs for a formula.
    inside = "\n".join(map(_html, blocks))
    return f'<div class="tex2jax_ignore mathjax_ignore">{inside}</div>'


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(
        block if isinstance(block, str) else f"{block.title}\n{_frame(block).to_string(index=False)}"
        for block in blocks
    )


def _html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    note = f"<p><small>{escape(block.note)}</small></p>" if block.note else ""
    return f"<h4>{escape(block.title)}</h4>{_frame(block).to_html(index=False, border=0, escape=True)}{note}"


def _frame(table: TextTable) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=list(table.headers))
