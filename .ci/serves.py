"""Check that the installed product serves its page, with the files that the page needs."""

import tempfile
from contextlib import closing

from serving import Server

with tempfile.TemporaryDirectory() as folder, closing(Server(folder)) as server:
    for path in ("/", "/page/main.js", "/page/style.css", "/page/plotly.js"):
        assert server.request("GET", path).status == 200, path
    assert any("view" in event for event in server.events("measure", {"loss": "1"}))
