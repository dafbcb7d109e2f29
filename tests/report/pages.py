"""Read a page back, as a browser would."""

from html.parser import HTMLParser
from pathlib import Path

from rateestim.report import sections

_EMPTY_TAGS = ("meta", "link")


def leave_out_charts(monkeypatch):
    """Drawing is most of a page's cost, so tests of its words go without."""
    monkeypatch.setattr(sections, "draw_charts", lambda *_, **__: [])


class Page(HTMLParser):
    """``elements`` has each tag with its attributes; ``text`` is what an id or a tag holds."""

    def __init__(self, path):
        super().__init__()
        self.source = Path(path).read_text(encoding="utf-8")
        self.elements, self._open, self._texts = [], [], []
        self.feed(self.source)

    def text(self, inside="body"):
        return " ".join(text for names, text in self._texts if inside in names)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag not in _EMPTY_TAGS:
            self._open.append((tag, f"#{dict(attributes).get('id')}"))

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        if data.strip():
            self._texts.append(({name for pair in self._open for name in pair}, data.strip()))
