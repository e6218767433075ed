import json
import shutil
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support import studies


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """The small study after one run of the toy analyses. Not to be changed."""
    root = studies.write_study(tmp_path_factory.mktemp("fitted") / "a b=c's é")
    outcome = studies.run(root)
    assert not outcome.problems
    return root


@pytest.fixture
def study(fitted, tmp_path):
    """A copy of it, so every test that uses one also shows that a study can be moved."""
    root = shutil.copytree(fitted, tmp_path / "study")
    (root / "started.log").unlink()
    return root


@pytest.fixture
def free_port():
    def find():
        with socket.create_server(("127.0.0.1", 0)) as server:
            return server.getsockname()[1]

    return find


class Webhook(BaseHTTPRequestHandler):
    """Gives the server's `answers` in turn, as status and location, and after them 204."""

    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append((self.path, self.headers["Authorization"]))
        status, location = self.server.answers.pop(0) if self.server.answers else (204, None)
        if status is None:
            time.sleep(1)
            return
        if status == 204:
            self.server.messages.append(message)
        self.send_response(status)
        if location:
            self.send_header("Location", location)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def webhook():
    with ThreadingHTTPServer(("127.0.0.1", 0), Webhook) as server:
        server.messages, server.requests, server.answers = [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}/s3cret"
        server.setting = f"notify.webhook = '{server.url}'\n"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()
