"""A running `ntem` and a visitor to its dashboard, in real Chromium."""

import re
import shutil
import signal
import sys
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.e2e.servers import Process, eventually

PATIENCE_MS = 60_000
PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")
"""The first is Chromium without a browser's own windows, and is much the quickest."""
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
REFUSAL = "the server responded with a status of 422"
"""What Chromium itself logs of a refused request, which a page cannot prevent."""


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, PROGRAMS)), None)
    if not path:
        pytest.skip("chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


class Site(Process):
    """A command that serves the dashboard, and says where."""

    def __init__(self, output, *arguments, **options):
        command = [sys.executable, "-m", "ntem_cli", *map(str, arguments), "--port", "0"]
        super().__init__(command, output, **options)
        self.start()

    def printed(self, pattern):
        def found():
            self.check()
            return re.search(pattern, self.output.read_text(), re.IGNORECASE | re.MULTILINE)

        return eventually(found, pattern, seconds=600)[1]

    @property
    def address(self):
        return self.printed(r"Serving .* at (http://\S+)$")

    def link(self, role):
        return self.printed(rf"^  {role}\b.* (http://\S+)\n")

    def api(self, role):
        token = self.link(role).partition("token=")[2]
        headers = {"Authorization": f"Bearer {token}"}
        return httpx.Client(base_url=self.address, headers=headers, timeout=60, trust_env=False)

    def close(self):
        self.kill(signal.SIGTERM)


class Visitor:
    """Far from Darwin, so that a time shown in the browser's own zone would be wrong."""

    def __init__(self, browser, looks=True):
        self.looks = looks
        self.context = browser.new_context(timezone_id="America/New_York")
        self.context.set_default_timeout(PATIENCE_MS)
        self.page = self.context.new_page()
        self.errors, self.hosts = [], set()
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda sent: self.hosts.add(httpx.URL(sent.url).host))

    def open(self, url):
        self.page.goto(url)
        self.wait()

    def sign_in(self, site, role):
        self.page.goto(site.link(role))
        expect(self.page.locator("#account")).to_contain_text(role, ignore_case=True)
        self.wait()

    def go(self, title):
        self.page.get_by_role("navigation").get_by_text(title, exact=True).dispatch_event("click")
        expect(self.page).to_have_title(re.compile(f"^{title}"))
        self.wait()

    def wait(self):
        expect(self.page.locator("main > *").first).to_be_attached()
        expect(self.page.locator("[aria-busy]")).to_have_count(0)

    def card(self, title):
        return self.page.get_by_role("region", name=title)

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def answer(self, verb, fields=None, refused=False):
        """Fill in the open dialog, by its fields' names, and send it."""
        dialog = self.page.get_by_role("dialog")
        for name, value in (fields or {}).items():
            field = dialog.locator(f"[name={name}]")
            choice = field.evaluate("field => field.tagName") == "SELECT"
            field.select_option(value) if choice else field.fill(value)
        self.press(verb, dialog)
        if not refused:
            expect(dialog).to_have_count(0)

    def saved(self, control):
        with self.page.expect_download() as download:
            control.click()
        return download.value.path().read_bytes()

    def was_refused(self):
        """Take note of one refusal that the test has brought about."""
        self.errors.remove(next(each for each in self.errors if REFUSAL in each))
