"""Tables as CSV, Markdown and HTML."""

import csv
import html
import json
from collections.abc import Sequence
from typing import Any

from meb.files import written_whole
from meb.workflow.records import Record


def write_text(path: str, text: str) -> None:
    """Write UTF-8 text."""
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_csv(path: str, rows: Sequence[Record]) -> None:
    """Write rows that have the same keys. No text in them can become a spreadsheet formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, list):
            return json.dumps(value)
        formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
        return f"'{value}" if formula else value

    with written_whole(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows([cell(value) for value in row.values()] for row in rows)


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a table in Markdown."""
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def html_page(text: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a page of `text`, whose first paragraph is its title, and then a table."""

    def tagged(tag: str, parts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(part.replace('`', ''))}</{tag}>" for part in parts)

    title, *paragraphs = text.lstrip("# ").split("\n\n")
    style = "body{font-family:sans-serif} td,th{padding:.4em;border-top:1px solid #ccc}"
    lines = [f"<tr>{tagged('th', header)}</tr>", *(f"<tr>{tagged('td', row)}</tr>" for row in rows)]
    head = f'<!doctype html><meta charset="utf-8"><style>{style}</style>{tagged("h1", [title])}'
    return "\n".join([head, tagged("p", paragraphs), "<table>", *lines, "</table>\n"])
