"""The manual's pages and their code."""

import re

from .data import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks():
    """Lists of code, by page name and tag."""
    found = {}
    for page in PAGES:
        for tag, code in re.findall(r"^```(.*?)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
            found.setdefault((page.name, tag), []).append(code)
    return found
