"""Reading reports back, as a viewer does."""

from html.parser import HTMLParser

import numpy as np
import pytest


def pdf(path):
    return pytest.importorskip("pypdfium2", reason="needs the PDF renderer pypdfium2").PdfDocument(path.read_bytes())


def rendered(path, pixels_a_mm, page=0):
    """Red, green and blue, from 0 to 255."""
    return np.array(pdf(path)[page].render(scale=pixels_a_mm * 25.4 / 72, rev_byteorder=True).to_numpy()[..., :3], int)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts += [data] if self.tags and self.tags[-1][0] != "style" else []


def text_of(path):
    """With single spaces."""
    parts = Page(path).texts if path.suffix == ".html" else [page.get_textpage().get_text_range() for page in pdf(path)]
    return " ".join(" ".join(parts).split())
