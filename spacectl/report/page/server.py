"""The dashboard's server. It answers on loopback, with only the page and what that asks for."""

import hashlib
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from spacectl.errors import UserError
from spacectl.report.page.data import PageData
from spacectl.report.page.flights import flights, needs_outside_code
from spacectl.report.page.render import render, to_json
from spacectl.support.files import plain

_POINTS_PER_FLIGHT = 2000
# A verification's document came with the runs, so it may show pictures and do nothing else.
_INERT = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Dashboard(ThreadingHTTPServer):
    def __init__(self, data: PageData, port: int):
        self.data = data
        self.reading, self.simulating = threading.Lock(), threading.Lock()
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except (OSError, OverflowError) as error:
            raise UserError(f"Port {port} cannot be used ({error}). Try --port 0.") from error

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_port}/"


class _Handler(BaseHTTPRequestHandler):
    server: Dashboard

    def handle(self) -> None:
        # A browser that reloads or closes hangs up in the middle of an answer.
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        # A web page elsewhere could point a name of its own at this address and read the results.
        if urlsplit(f"//{self.headers.get('Host', '')}").hostname not in ("127.0.0.1", "localhost"):
            return self.send_error(HTTPStatus.FORBIDDEN)
        address = urlsplit(self.path)
        path, query = address.path, dict(parse_qsl(address.query))
        # Another site can make a browser ask for an address, but not with this header.
        if path == "/flight.json" and self.headers.get("X-Requested-With") != "spacectl":
            return self.send_error(HTTPStatus.FORBIDDEN)
        try:
            text = self._answer(path, query)
        except (UserError, OSError, ValueError) as error:
            return self.send_error(HTTPStatus.SERVICE_UNAVAILABLE, explain=str(error))
        if text is None:
            return self.send_error(HTTPStatus.NOT_FOUND)
        body = text.encode()
        tag = f'"{hashlib.sha256(body).hexdigest()[:16]}"'
        unchanged = self.headers.get("If-None-Match") == tag
        self.send_response(HTTPStatus.NOT_MODIFIED if unchanged else HTTPStatus.OK)
        self.send_header("Content-Type", "application/json" if ".json" in path else "text/html")
        self.send_header("X-Frame-Options", "DENY")
        if path == "/verification.html":
            self.send_header("Content-Security-Policy", _INERT)
        self.send_header("ETag", tag)
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(b"" if unchanged else body)

    def _answer(self, path: str, query: dict[str, str]) -> str | None:
        data = self.server.data
        if path in ("/", "/data.json"):
            with self.server.reading:
                payload = data.read()
            return render(payload, live=True) if path == "/" else to_json(payload)
        if path == "/verification.html":
            file = {str(i): one for i, one in enumerate(data.documents)}.get(query.get("place", ""))
            return file.read_text("utf-8") if file and not file.is_symlink() else None
        run, case = data.runs.get(query.get("run", "")), query.get("case", "")
        if not (run and run.cases):
            return None
        if path == "/cases.json":
            return to_json(run.packed_cases())
        if path == "/flight.json" and case.isdecimal() and int(case) < len(run.cases["return"]):
            with self.server.simulating:
                simulate = query.get("run_code") == "true" or not needs_outside_code(run)
                return to_json(plain(flights(run, [int(case)], simulate, _POINTS_PER_FLIGHT)))
        return None

    def log_message(self, format: str, *args: Any) -> None:
        pass
