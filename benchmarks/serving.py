"""A real `throwdown serve`, for the tests and the benchmarks of the page."""

import http.client
import json
import os
import shutil
import subprocess
import sys
from contextlib import closing
from urllib.parse import parse_qs, urlencode, urlsplit

# Without these, Chromium calls on its makers' hosts as it starts.
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_BROWSERS = ("chromium", "chromium-browser", "google-chrome")


def launch_chromium(playwright):
    """That which THROWDOWN_BROWSER names, or one on the PATH, or else Playwright's own."""
    path = os.environ.get("THROWDOWN_BROWSER") or next(filter(None, map(shutil.which, _BROWSERS)), None)
    return playwright.chromium.launch(executable_path=path, args=[*_QUIET, "--no-first-run", "--disable-gpu"])


class Server:
    def __init__(self, temporary, *flags):
        """`temporary` is the folder in which it keeps its uploads."""
        self.temporary = temporary
        command = [sys.executable, "-m", "throwdown", "serve", "--no-browser", *flags]
        environment = os.environ | {"TMPDIR": str(temporary)}
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
        self.address = self.process.stdout.readline().strip()
        self.port = urlsplit(self.address).port
        (self.token,) = parse_qs(urlsplit(self.address).query)["token"]

    def close(self):
        self.process.terminate()
        self.process.wait(30)
        self.process.stdout.close()

    def open(self, method, path, body=None, headers=None, **query):
        """The connection and its response. The token is sent unless it is given as None."""
        query = {key: value for key, value in ({"token": self.token} | query).items() if value is not None}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=180)
        connection.request(method, f"{path}?{urlencode(query)}", body, headers or {})
        return connection, connection.getresponse()

    def request(self, *arguments, **options):
        connection, response = self.open(*arguments, **options)
        with closing(connection):
            response.body = response.read()
        return response

    def upload(self, files, slot="files"):
        batch = json.loads(self.request("POST", "/batches", slot=slot).body)["batch"]
        for name, content in files.items():
            assert self.request("PUT", f"/batches/{batch}", content, name=name).status == 204
        return batch

    def events(self, task, fields, **query):
        """As they come. Closing the generator drops the connection, as a page does to cancel."""
        connection, response = self.open("POST", f"/tasks/{task}", json.dumps(fields), **query)
        with closing(connection), response:
            assert response.status == 200, response.read()
            yield from (json.loads(line) for line in response if line.strip())
