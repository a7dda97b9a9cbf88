"""Whom the server lets in, what it keeps, and how it treats its workers."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest
from serving import Server

import throwdown

TRUNKS = {"kind": "trunks", "load": "10", "unit": "", "holding": "3 min", "blocking": "1"}
ENDLESS = {"scenario": "loss-group", "calls": "1e11"}
ROUTES = [
    ("GET", "/"),
    ("GET", "/page/main.js"),
    ("POST", "/batches"),
    ("PUT", "/batches/0"),
    ("POST", "/tasks/calculate"),
    ("GET", "/downloads/0/0"),
    ("GET", "/nowhere"),
]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def workers_of(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if is_running(child) and "spawn_main" in " ".join(child.cmdline())]


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def is_idle(server):
    def seconds():
        with suppress(psutil.NoSuchProcess):
            return sum(worker.cpu_times().user for worker in workers_of(server))
        return float("nan")

    before = seconds()
    time.sleep(0.4)
    return abs(seconds() - before) < 0.03


def started(server, slot):
    """The events of a run that would take hours, once it is under way."""
    events = server.events("explore", ENDLESS, slot=slot)
    next(event for event in events if "view" in event)
    return events


def answer_of(server):
    (view,) = (event["view"] for event in server.events("calculate", TRUNKS) if "view" in event)
    return view["finding"][0]


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_every_route_needs_the_token_and_refuses_other_hosts_and_origins(server, method, path):
    cookie = {"Cookie": server.request("GET", "/").getheader("Set-Cookie").split(";")[0]}
    refused = [
        (None, {}),
        ("", {}),
        (server.token[:-1], {}),
        ("é", {}),
        (None, {"Cookie": cookie["Cookie"] + "x"}),
        (None, cookie | {"Sec-Fetch-Site": "same-site"}),
        (server.token, {"Host": f"other.example:{server.port}"}),
        (server.token, {"Host": f"127.0.0.1.other.example:{server.port}"}),
        (server.token, {"Origin": "http://other.example"}),
        (server.token, {"Origin": f"http://127.0.0.1:{server.port + 1}"}),
        (server.token, {"Origin": "null"}),
    ]
    for token, headers in refused:
        response = server.request(method, path, headers=headers, token=token)
        assert (response.status, response.getheader("Set-Cookie")) == (403, None), (token, headers)
    own = cookie | {"Origin": f"http://127.0.0.1:{server.port}"}
    assert server.request(method, path, headers=own, token=None).status in (200, 400, 404)


@pytest.mark.lowest
def test_it_listens_on_this_machine_alone_and_answers(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [tuple(own.laddr) for own in sockets if own.status == "LISTEN"] == [("127.0.0.1", server.port)]
    assert {"HttpOnly", "SameSite=Strict"} < set(server.request("GET", "/").getheader("Set-Cookie").split("; "))
    assert b"plotly.js" in server.request("GET", "/page/plotly.js").body[:200]
    assert answer_of(server) == "For 10 erlangs, Erlang B asks for 18 trunks."


def test_no_request_names_a_path(server, tmp_path):
    for path in ("/page/../routes.py", "/page/..%2Froutes.py", "/page/index.html"):
        assert server.request("GET", path).status == 404
    batch = server.upload({})
    for name in ("", ".", "..", "../out", str(tmp_path / "out"), "a/b", "a\\b", "a\0", "x" * 500):
        assert server.request("PUT", f"/batches/{batch}", b"x", name=name).status == 400, name
    assert not [*server.temporary.rglob("out"), *tmp_path.iterdir()]
    assert server.request("POST", "/tasks/measure", "{}", batch=str(tmp_path)).status == 404
    for body in ("", "[]", "{"):
        assert server.request("POST", "/tasks/measure", body).status == 400


def test_uploads_have_a_limit_and_a_newer_batch_replaces_the_older(server):
    batch = server.upload({"first.csv": b"1"}, "one")
    assert server.request("PUT", f"/batches/{batch}", b"2", name="first.csv").status == 400
    response = server.request("PUT", f"/batches/{batch}", headers={"Content-Length": "8000000001"}, name="huge.csv")
    assert (response.status, b"the limit is 8 GB" in response.body) == (413, True)
    assert [path.read_bytes() for path in server.temporary.rglob("first.csv")] == [b"1"]
    server.upload({"second.csv": b"2"}, "one")
    assert not list(server.temporary.rglob("first.csv"))


def test_long_work_holds_up_nothing_else_and_stops_when_it_is_replaced_or_dropped(server):
    older = started(server, "long")
    assert "18 trunks" in answer_of(server)
    newer = started(server, "long")
    assert list(older)[-1] == {"done": False}
    assert not is_idle(server)
    newer.close()
    until(lambda: is_idle(server))


def test_a_worker_that_dies_costs_one_result(server):
    events = started(server, "doomed")
    for worker in workers_of(server):
        worker.kill()
    *_, error, _ = events
    assert "stopped before it had an answer" in error["error"]
    assert "18 trunks" in answer_of(server)


@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_nothing_is_left_when_it_stops(tmp_path, how, capfd):
    with closing(Server(tmp_path)) as server:
        server.upload({"calls.csv": b"private"})
        workers = workers_of(server)
        connection, _ = server.open("POST", "/tasks/explore", json.dumps(ENDLESS))
        assert workers
        assert list(tmp_path.rglob("calls.csv"))
        if signal.getsignal(getattr(signal, how)) is signal.SIG_IGN:
            pytest.skip(f"these tests were started with {how} ignored")
        server.process.send_signal(getattr(signal, how))
        status = server.process.wait(30)
        connection.close()
    if how == "SIGKILL":
        until(lambda: not list(tmp_path.iterdir()) and not any(map(is_running, workers)))
    else:
        assert (status, list(tmp_path.iterdir()), any(map(is_running, workers))) == (0, [], False)
        assert "Traceback" not in capfd.readouterr().err


def test_a_port_that_cannot_be_used_is_named(cli):
    with pytest.raises(throwdown.ScenarioError, match="from 0 to 65535"):
        throwdown.serve(70_000)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"--port: {port} is in use" in cli(f"serve --port {port} --no-browser", 2).err


def test_other_commands_import_nothing_of_the_page():
    script = (
        "import sys; from throwdown.cli import execute; execute(['list']); "
        "print({'starlette', 'uvicorn', 'plotly', 'throwdown.web'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("set()\n")
