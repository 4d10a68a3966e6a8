"""What the tests of the page do in a browser."""

import io
import threading
from contextlib import contextmanager

import pandas as pd

from spacectl.report.page.data import PageData
from spacectl.report.page.server import Dashboard

HOSTILE = "=1+1</script><img src=x onerror='document.title=666'>"


@contextmanager
def serving(folder):
    with Dashboard(PageData([folder]), 0) as dashboard:
        threading.Thread(target=dashboard.serve_forever, daemon=True).start()
        try:
            yield dashboard
        finally:
            dashboard.shutdown()


def download(page, name, style):
    with page.expect_download() as waiting:
        page.locator(f"#{name}").get_by_role("button", name=style).click()
    return waiting.value.path().read_text("utf-8-sig")


def open_report(page, cli, folder):
    assert cli("report", folder)[0] == 0
    page.goto((folder / "report.html").as_uri())
    page.wait_for_selector("#tabs button")


def show(page, view):
    page.locator("#tabs").get_by_role("button", name=view, exact=True).click()


def downloaded_table(page, name):
    return pd.read_csv(io.StringIO(download(page, name, "CSV")))
