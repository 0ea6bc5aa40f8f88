"""Reading and writing what stands between the markers in the README and the docs."""

import re
from pathlib import Path

START, END = "<!-- benchmark: {} -->", "<!-- end of benchmark -->"
# A block that lacks its end must not swallow the prose up to the next one's.
BLOCK = re.compile(
    rf"^{START.format('(?P<name>[^ ]+)')}\n"
    rf"(?P<text>(?:(?!<!-- benchmark).*\n)*?){END}$",
    re.MULTILINE,
)


class Pages:
    def __init__(self, root: Path) -> None:
        self.files = [root / "README.md", *sorted((root / "docs").glob("*.md"))]

    def blocks(self) -> list[tuple[Path, re.Match[str]]]:
        texts = {file: file.read_text(encoding="utf-8") for file in self.files}
        return [(file, one) for file in texts for one in BLOCK.finditer(texts[file])]

    def _find(self, name: str) -> tuple[Path, re.Match[str]]:
        found = [(file, one) for file, one in self.blocks() if one["name"] == name]
        if len(found) != 1:
            raise LookupError(
                f"The docs need these two lines once, and have them {len(found)} times:"
                f"\n{START.format(name)}\n{END}"
            )
        return found[0]

    def page_of(self, name: str) -> Path:
        return self._find(name)[0]

    def read(self, name: str) -> str:
        return self._find(name)[1]["text"].strip()

    def write(self, name: str, text: str) -> None:
        file, block = self._find(name)
        (start, stop), page = block.span("text"), block.string
        # Without blank lines, Markdown takes a comment for one more row of the table.
        page = f"{page[:start]}\n{text}\n\n{page[stop:]}"
        file.write_text(page, encoding="utf-8", newline="\n")

    def column(self, name: str, heading: str) -> dict[str, str]:
        """The cells of a table under a heading, by the first cell of their row."""
        header, *rows = (
            [cell.strip() for cell in line.strip("|").split("|")]
            for line in self.read(name).splitlines()
            if line.startswith("| ")
        )
        return {row[0]: row[header.index(heading)] for row in rows}
