"""Great Expectations' page of results, made to stand alone.

As rendered, Data Docs load scripts, styles and a logo from the internet. Sounder calls nobody, so
only the text and tables are kept.
"""

import re
from html import escape
from html.parser import HTMLParser
from typing import Any

_KEPT = frozenset(
    {"div", "span", "p", "h1", "h2", "h3", "h4", "h5", "h6", "strong", "em", "ul", "li", "code"}
    | {"table", "thead", "tbody", "tr", "th", "td"}
)
_SILENCED = frozenset({"script", "style", "nav", "footer", "head", "button", "svg"})
_VERDICTS = {"text-success": "passed", "text-danger": "failed", "text-warning": "failed"}
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Data Docs: deliveries</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; }}
body {{ max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }}
h3, h4, h5, h6 {{ font-size: 1.1rem; margin: 1.4rem 0 .4rem; }}
table {{ border-collapse: collapse; margin: .4rem 0; width: 100%; }}
th, td {{ border-bottom: 1px solid #ddd; padding: .3rem .6rem; text-align: left; }}
td {{ vertical-align: top; }}
.passed {{ color: #17692f; font-weight: 600; }} .failed {{ color: #b3261e; font-weight: 600; }}
</style></head><body>
<h1>Deliveries</h1>
<p>Each season set against its neighbours, by Great Expectations. The figures are in the table
<code>quality.deliveries</code>, and what to do about each is in <code>quality.findings</code>.</p>
{body}
</body></html>
"""


def render_data_docs(result: Any) -> str:
    """`result` is an ExpectationSuiteValidationResult."""
    from great_expectations.render.renderer import ValidationResultsPageRenderer
    from great_expectations.render.view import DefaultJinjaSectionView

    document = ValidationResultsPageRenderer().render(result)
    view, content = DefaultJinjaSectionView(), _Content()
    # The first section repeats the run's identifiers; the rest are one for each rule.
    for number, section in enumerate(document.sections[1:]):
        content.feed(
            view.render({"section": section.to_json_dict(), "section_loop": {"index": number}})
        )
    return _PAGE.format(body=re.sub(r"\s+", " ", "".join(content.pieces)))


class _Content(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self.silenced = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.silenced += tag in _SILENCED
        if self.silenced:
            return
        if tag in _KEPT:
            self.pieces.append(f"<{tag}>")
        elif tag == "i":
            classes = (dict(attrs).get("class") or "").split()
            for verdict in (_VERDICTS[name] for name in classes if name in _VERDICTS):
                self.pieces.append(f'<span class="{verdict}">{verdict}</span>')

    def handle_endtag(self, tag: str) -> None:
        if tag in _SILENCED:
            self.silenced = max(0, self.silenced - 1)
        elif tag in _KEPT and not self.silenced:
            self.pieces.append(f"</{tag}>")

    def handle_data(self, data: str) -> None:
        if not self.silenced:
            self.pieces.append(escape(data))
