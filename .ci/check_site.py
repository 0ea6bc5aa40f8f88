"""Fail if a built site has a broken internal link or loads anything from outside."""

import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    def __init__(self, file: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.links: list[tuple[str, str]] = []
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name == "id" and value:
                self.anchors.add(value)
            elif name in ("href", "src") and value:
                self.links.append((tag, value))


def faults(site: Path) -> list[str]:
    pages = {file: Page(file) for file in site.rglob("*.html")}
    found = [] if site / "index.html" in pages else ["There is no index.html."]
    for file, page in pages.items():
        for tag, link in page.links:
            parts = urlsplit(link)
            target = (file.parent / unquote(parts.path or file.name)).resolve()
            if parts.scheme or parts.netloc:
                is_sound = tag == "a"
            elif target in pages:
                is_sound = unquote(parts.fragment) in pages[target].anchors
            else:
                is_sound = target.exists()
            if not is_sound:
                found.append(f"{file.relative_to(site)}: {link}")
    return found


if __name__ == "__main__":
    site = Path(sys.argv[1]).resolve()
    if found := faults(site):
        sys.exit("\n".join(["Broken links:", *found]))
    pictures = len(list(site.glob("_images/sphx_glr_*_0*.png")))
    print(f"{site} has no broken link, and {pictures} pictures in its gallery.")
