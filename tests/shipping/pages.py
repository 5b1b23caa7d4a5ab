"""Reads the project's Markdown: its fenced blocks, the comments that tie them to files, and links.

A comment on the line before a fence says how the block is checked:

    <!-- from: PATH -->   it is consecutive lines of that file; a line `// ...` skips some
    <!-- save: PATH -->   it is the whole file, and a reader who follows the page saves it
    <!-- fails -->        its commands exit with an error
"""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

FENCE = re.compile(
    r"^(?: *<!-- (?P<mark>from|save|fails):? ?(?P<path>\S*) -->\n)?"
    r" *```(?P<language>[^\n]*)\n(?P<text>.*?)^ *```$", re.M | re.S)
LINK = re.compile(r"\]\(<?([^)\s>]+)[^)]*\)|^\[[^\]]+\]: +(\S+)|<img [^>]*src=\"([^\"]+)\"", re.M)
COMMANDS = {"sh", "console"}
PICTURES = {"text", "mermaid"}


@dataclass
class Block:
    where: str
    language: str
    text: str
    mark: str
    path: str


def blocks_of(page):
    text = page.read_text()
    for found in FENCE.finditer(text):
        line = text.count("\n", 0, found.start("language")) + 1
        yield Block(f"{page.name}:{line}", found["language"], textwrap.dedent(found["text"]),
                    found["mark"] or "", found["path"] or "")


def is_excerpt(snippet, source):
    lines = source.splitlines()
    start = 0
    for piece in re.split(r"^ *// \.\.\.\n", snippet, flags=re.M):
        wanted = textwrap.dedent(piece).splitlines()
        places = (at for at in range(start, len(lines))
                  if textwrap.dedent("\n".join(lines[at:at + len(wanted)]) + "\n").splitlines()
                  == wanted)
        start = next(places, None) if wanted else start
        if start is None:
            return False
        start += len(wanted)
    return bool(snippet.strip())


def snippet_faults(page, root, is_compiled, strict):
    """On a strict page, a block that is neither commands nor a picture must name its file."""
    for block in blocks_of(page):
        source = root / block.path
        if not block.path:
            if strict and block.language not in COMMANDS | PICTURES:
                yield f"{block.where}: nothing checks this block; put <!-- from: PATH --> before it"
        elif not source.is_file():
            yield f"{block.where}: there is no {block.path}"
        elif block.mark == "save" and block.text != source.read_text():
            yield f"{block.where}: the block is not the whole of {block.path}"
        elif not is_excerpt(block.text, source.read_text()):
            yield f"{block.where}: these lines are not in {block.path}"
        elif source.suffix in {".cpp", ".hpp", ".scr"} and not is_compiled(block.path):
            yield f"{block.where}: nothing compiles {block.path}"


def prose_of(page):
    return FENCE.sub("", page.read_text())


def anchors_of(page):
    """The anchors of a page's headings, as GitHub spells them."""
    anchors = set()
    for heading in re.findall(r"^#+ +(.*)$", prose_of(page), re.M):
        stem = re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")
        anchor, repeats = stem, 0
        while anchor in anchors:
            repeats += 1
            anchor = f"{stem}-{repeats}"
        anchors.add(anchor)
    return anchors


def link_faults(page):
    for found in LINK.finditer(re.sub(r"`[^`\n]*`", "", prose_of(page))):
        link = found[found.lastindex]
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / Path(path) if path else page
        if not target.exists():
            yield f"{page.name}: the link to {link} leads nowhere"
        elif anchor and target.suffix == ".md" and anchor not in anchors_of(target):
            yield f"{page.name}: {target.name} has no heading for #{anchor}"
