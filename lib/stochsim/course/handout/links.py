"""The link from a statement to its section. Each reader names a heading in its own way."""

import re
import unicodedata
from urllib.parse import quote

SECTION_LINK = re.compile(r"(\[Chapter \d+, ([^\]]+)\]\()\.\./(chapters/[\w-]+)\.md#[^)\s]*\)")


def for_jupyterlab(text: str) -> str:
    """Links to the chapters' text, which JupyterLab opens at the section."""

    def link(match: re.Match[str]) -> str:
        anchor = quote(match[2].replace(" ", "-"), safe=",:'?")
        return f"{match[1]}../{match[3]}.md#{anchor})"

    return SECTION_LINK.sub(link, text)


def for_site(text: str, address: str) -> str:
    """Links to the built book at this address."""

    def link(match: re.Match[str]) -> str:
        plain = unicodedata.normalize("NFKD", match[2].lower()).replace("'", " ")
        words = re.findall("[a-z0-9]+", plain.encode("ascii", "ignore").decode())
        return f"{match[1]}{site}/{match[3]}.html#{'-'.join(words).lstrip('0123456789-')})"

    site = address.removesuffix("index.html").rstrip("/")
    return SECTION_LINK.sub(link, text)
