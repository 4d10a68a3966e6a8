"""The dashboard's server. It answers on loopback, with the page and its data and nothing else."""

import hashlib
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import urlsplit

from spacectl.errors import UserError
from spacectl.report.page.data import PageData
from spacectl.report.page.render import render, to_json


class Dashboard(ThreadingHTTPServer):
    def __init__(self, data: PageData, port: int):
        self.data = data
        self.reading = threading.Lock()
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except (OSError, OverflowError) as error:
            raise UserError(f"Port {port} cannot be used ({error}). Try --port 0.") from error

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_port}/"


class _Handler(BaseHTTPRequestHandler):
    server: Dashboard

    def do_GET(self) -> None:
        # A web page elsewhere could point a name of its own at this address and read the results.
        if urlsplit(f"//{self.headers.get('Host', '')}").hostname not in ("127.0.0.1", "localhost"):
            return self.send_error(HTTPStatus.FORBIDDEN)
        path = urlsplit(self.path).path
        if path not in ("/", "/data.json"):
            return self.send_error(HTTPStatus.NOT_FOUND)
        try:
            with self.server.reading:
                data = self.server.data.read()
        except (UserError, OSError) as error:
            return self.send_error(HTTPStatus.SERVICE_UNAVAILABLE, explain=str(error))
        body = (render(data, live=True) if path == "/" else to_json(data)).encode()
        tag = f'"{hashlib.sha256(body).hexdigest()[:16]}"'
        unchanged = self.headers.get("If-None-Match") == tag
        self.send_response(HTTPStatus.NOT_MODIFIED if unchanged else HTTPStatus.OK)
        self.send_header("Content-Type", "text/html" if path == "/" else "application/json")
        self.send_header("ETag", tag)
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(b"" if unchanged else body)

    def log_message(self, format: str, *args: Any) -> None:
        pass
