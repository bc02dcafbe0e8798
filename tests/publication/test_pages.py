import re
from pathlib import Path

import ntem_publication
from tests.support import client

STATIC = Path(ntem_publication.__file__).with_name("static")


def test_the_page_and_its_files_are_served_and_then_only_checked(market):
    public = client(market)
    page = public.get("/")
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    for url in [*re.findall(r'"(/static/[^"]+)"', page.text), "/static/plotly.js"]:
        first = public.get(url)
        again = public.get(url, headers={"If-None-Match": first.headers["ETag"]})
        assert (first.status_code, again.status_code) == (200, 304)
    plain = public.get("/static/plotly.js", headers={"Accept-Encoding": "identity"})
    assert plain.content == first.content
    assert b"plotly.js" in plain.content[:100]


def test_only_the_static_folder_is_served(market):
    public = client(market)
    for path in ("missing.js", "lib", "", "%2e%2e/pages.py", "x" * 5000):
        assert public.get(f"/static/{path}").status_code == 404, path


def test_no_script_writes_markup_or_names_another_host():
    forbidden = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.cookie|https?://")
    files = [each for each in STATIC.rglob("*.*") if each.suffix != ".svg"]
    assert len(files) > 30
    assert [each.name for each in files if forbidden.search(each.read_text("utf-8"))] == []
