"""Downloads from a loopback server that misbehaves in each known way."""

import hashlib
import http.server
import threading

import numpy as np
import pytest
from helpers import assert_refused, ecgnet

from ecgnet.errors import EcgnetError
from ecgnet.io.download import files as download
from ecgnet.io.download import transfer

CONTENT = np.random.default_rng(0).bytes(40 * 2**14)
SHA256 = hashlib.sha256(CONTENT).hexdigest()
PIECE = 8 * 2**14  # what a dropped or stalled answer holds


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.asked.append((self.path, start))
        how = self.server.script.pop(0) if self.server.script else "serve"
        if isinstance(how, int):
            return self.answer(how, b"", {"Retry-After": 7})
        if how == "page":
            return self.answer(200, b"<html>Please log in</html>", {"Content-Type": "text/html"})
        start = 0 if how == "ignore range" else start
        if start == len(CONTENT):
            return self.answer(416, b"", {})
        rest = CONTENT[start:]
        part = {"Content-Range": f"bytes {start}-{len(CONTENT) - 1}/{len(CONTENT)}"} if start else {}
        self.answer(206 if start else 200, rest[:PIECE] if how in ("drop", "stall") else rest, part, len(rest))
        if how == "stall":
            self.server.closing.wait()

    def answer(self, status, body, headers, length=None):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": length or len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.script, server.asked, server.waits, server.closing = [], [], [], threading.Event()
    url = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(download, "PHYSIONET", f"{url}/site/")
    monkeypatch.setattr(download, "OPEN_DATA", f"{url}/mirror/")
    monkeypatch.setattr(transfer.time, "sleep", server.waits.append)
    server.remote = download.RemoteFile(f"{url}/site/set/1.0/", "a.bin", SHA256)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize(
    ("script", "starts"),
    [
        (["drop"] * 4, [0, 1, 2, 3, 4]),
        (["stall"], [0, 1]),
        (["drop", "ignore range"], [0, 1]),
        (["drop", "page"], [0, 1, 1]),
        ([503, "drop"], [0, 0, 1]),
    ],
)
def test_a_download_goes_on_from_where_it_broke_off(server, tmp_path, monkeypatch, script, starts):
    if "stall" in script:
        monkeypatch.setattr(transfer, "TIMEOUT_S", 1)
    server.script += script
    assert download.provide(server.remote, tmp_path).read_bytes() == CONTENT
    assert server.asked == [("/mirror/set/1.0/a.bin", start * PIECE) for start in starts]


def test_the_wait_that_a_busy_server_asks_for_is_kept(server, tmp_path):
    server.script += [429]
    download.provide(server.remote, tmp_path)
    assert server.waits == [7]


def test_the_site_takes_over_from_the_mirror_with_what_that_gave(server, tmp_path):
    server.script += ["drop", 404]
    assert download.provide(server.remote, tmp_path).read_bytes() == CONTENT
    assert server.asked[-1] == ("/site/set/1.0/a.bin", PIECE)


def test_a_later_command_keeps_what_a_failed_one_fetched(server, tmp_path):
    server.script += ["drop", 403, "page", "page", "page"]
    with pytest.raises(EcgnetError, match=r"mirror.*HTTP 403.*site.*a web page.*by hand"):
        download.provide(server.remote, tmp_path)
    assert not (tmp_path / "a.bin").exists()
    assert download.provide(server.remote, tmp_path).read_bytes() == CONTENT
    assert server.asked[-1][1] == PIECE


@pytest.mark.parametrize(("left", "requests"), [(CONTENT, 1), (b"of another version", 2)], ids=["whole", "foreign"])
def test_what_was_left_behind_is_checked(server, tmp_path, left, requests):
    (tmp_path / ".a.bin.download").write_bytes(left)
    assert download.provide(server.remote, tmp_path).read_bytes() == CONTENT
    assert len(server.asked) == requests


@pytest.mark.parametrize("name", ["physionet2017", "mitbih", "svdb", "holter", "nstdb", "ptbxl"])
def test_the_command_says_what_to_fetch_by_hand(server, name):
    server.script += [404]
    mirror = f"http://127.0.0.1:{server.server_port}"
    assert_refused(ecgnet("download", name, "--into", "here", "--mirror", mirror), "HTTP 404", "by hand", "here")
