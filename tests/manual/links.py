"""Checks that the pages' links, and the pages that source files name, lead somewhere.

Links to other sites are not followed.
"""

import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

ROOT = Path(__file__).resolve().parents[2]


def git(*arguments: str) -> list[str]:
    return subprocess.check_output(
        ["git", *arguments], cwd=ROOT, text=True
    ).splitlines()


@cache
def tokens(page: Path) -> list[Token]:
    return MarkdownIt().enable("table").parse(page.read_text())


def anchors(page: Path) -> Iterator[str]:
    """As GitHub makes them from the headings."""
    seen: Counter[str] = Counter()
    for opening, heading in zip(tokens(page), tokens(page)[1:], strict=False):
        if opening.type == "heading_open":
            words = "".join(part.content for part in heading.children or [])
            anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def links() -> Iterator[tuple[str, Path, str]]:
    """Each link's place, the file that it leads to, and its anchor."""
    for name in git("ls-files", "*.md"):
        page = ROOT / name
        for token in tokens(page):
            for part in token.children or []:
                url = urlsplit(
                    str(part.attrGet("href") or part.attrGet("src") or "none:")
                )
                if not url.scheme:
                    target = page.parent / unquote(url.path) if url.path else page
                    yield (
                        f"{name}:{(token.map or [0])[0] + 1}",
                        target.resolve(),
                        url.fragment,
                    )
    for line in git("grep", "-InoE", r"\bdocs/[a-z/-]+\.md", "--", ":!*.md"):
        place, name = line.rsplit(":", 1)
        yield place, ROOT / name, ""


def faults() -> Iterator[str]:
    from_readme = set()
    for place, target, anchor in links():
        if not target.exists():
            yield f"{place}: there is no {target}"
        elif anchor and anchor not in anchors(target):
            yield f"{place}: {target.name} has no heading #{anchor}"
        if place.startswith("README.md:"):
            from_readme.add(target)
    for name in git("ls-files", "docs/*.md"):
        if ROOT / name not in from_readme:
            yield f"README.md does not list {name}"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
