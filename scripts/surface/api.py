"""The public Rust API, read from rustdoc's pages.

They are the one view of it that stable Rust gives, and they resolve re-exports.
"""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from pathlib import Path

ITEM_LINK = re.compile(r'<li><a href="([^"#]+\.html)">([^<]+)</a>')
DECLARATION = re.compile(r'<pre class="rust item-decl">(.*?)</pre>', re.DOTALL)
HEADER = re.compile(r'<h[34] class="code-header">(.*?)</h[34]>', re.DOTALL)
IMPL_HEADER = re.compile(r'<h3 class="code-header">(.*?)</h3>', re.DOTALL)
FIELD = re.compile(r'class="structfield section-header">.*?<code>(.*?)</code>')
# Unstable or rarely named traits, which rustdoc lists for every type.
UNPROMISED = re.compile(r"\b(Freeze|UnsafeUnpin|StructuralPartialEq|\w*UnwindSafe)\b")


def plain(markup: str) -> str:
    """A signature on one line, however rustdoc wrapped it."""
    markup = re.sub(r"<summary.*?</summary>|<a href=\"#\".*?</a>", "", markup)
    text = html.unescape(re.sub(r"<[^>]+>", "", markup.replace("<div", " <div")))
    text = " ".join(text.split())
    text = re.sub(r",? ([)}])", r"\1", text)
    return re.sub(r"([({]) ", r"\1", text).removesuffix(",")


def without_parameter_names(signature: str) -> str:
    """A caller never names a parameter, so renaming one breaks nothing."""
    return re.sub(r"(?<=[( ])[a-z_]\w*: ", "", signature)


def section(page: str, name: str) -> str:
    """The part of a page under one of its headings."""
    after = page.partition(f'<h2 id="{name}"')[2]
    return after.partition('<h2 id="')[0]


def declaration_lines(page: str) -> Iterator[str]:
    """A closed type is one line, so that adding a field or a variant breaks it too."""
    match = DECLARATION.search(page)
    if match is None:
        return
    declaration = plain(match[1])
    is_open = declaration.startswith("#[non_exhaustive]")
    if " trait " in declaration:
        # Implementors must write each required method. Provided ones may be added.
        required = HEADER.findall(section(page, "required-methods"))
        methods = "; ".join(without_parameter_names(plain(it)) for it in required)
        yield f"{declaration.partition(' {')[0]} requires {methods}"
        provided = HEADER.findall(section(page, "provided-methods"))
        yield from (without_parameter_names(plain(it)) for it in provided)
    elif is_open or "private fields" in declaration:
        head = re.split(r" \{|\(", declaration)[0]
        yield head.removeprefix("#[non_exhaustive]")
        yield from map(plain, FIELD.findall(section(page, "fields")))
        yield from map(plain, IMPL_HEADER.findall(section(page, "variants")))
    elif declaration.startswith("pub fn"):
        yield without_parameter_names(declaration)
    else:
        # A constant's value may change.
        yield re.sub(r"^(pub const .*?) = .*", r"\1", declaration)


def item_lines(page: str) -> Iterator[str]:
    yield from declaration_lines(page)
    for header in map(plain, HEADER.findall(section(page, "implementations"))):
        if header.startswith("pub "):
            yield without_parameter_names(header).replace("pub const fn", "pub fn")
    for name in ("trait-implementations", "synthetic-implementations"):
        for header in map(plain, IMPL_HEADER.findall(section(page, name))):
            if not UNPROMISED.search(header) and " !" not in header:
                yield header


def promises(docs: Path, crate: str) -> set[str]:
    """Every public item of a crate, with its members and its traits."""
    folder = docs / crate
    lines: set[str] = set()
    for link, path in ITEM_LINK.findall((folder / "all.html").read_text()):
        page = (folder / link).read_text()
        lines.update(f"{crate}::{path}: {line}" for line in item_lines(page))
    return lines
