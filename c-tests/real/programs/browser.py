"""Headless Chromium, inside its own sandbox, on a page served from loopback."""

import re
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from .trial import INPUTS, LOOPBACK, TIME_LIMIT, Trial, expect

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}",
    "--user-data-dir=profile",
)


class Page(BaseHTTPRequestHandler):
    """Serves the page, and holds its `load` event back until its script has finished."""

    finished = threading.Event()

    def do_GET(self) -> None:
        if self.path == "/finished":
            self.finished.set()
        elif self.path == "/hold":
            self.finished.wait(TIME_LIMIT)
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", "text/html")
        # A page may share memory with its workers only if it is isolated.
        self.send_header("Cross-Origin-Opener-Policy", "same-origin")
        self.send_header("Cross-Origin-Embedder-Policy", "require-corp")
        self.end_headers()
        if self.path == "/":
            self.wfile.write((INPUTS / "workers.html").read_bytes())

    def log_message(self, *_: object) -> None:
        pass


def chromium(trial: Trial) -> str:
    with ThreadingHTTPServer((LOOPBACK, 0), Page) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            address = f"http://{LOOPBACK}:{server.server_port}/"
            page = trial.run("chromium", *FLAGS, "--dump-dom", address)
        finally:
            server.shutdown()
    expect("the page's result", re.findall("<output>(.*)</output>", page), ["8000 turns"])
    return "sandboxed, 4 web workers took 8000 turns in order"
