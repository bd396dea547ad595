import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from treevidence.errors import InputError
from treevidence.study.download import fetch

CONTENT = b">a\nACGT\n" * 1000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        bodies = {"/good": CONTENT, "/truncated": CONTENT[:100], "/other": CONTENT.lower()}
        if self.path not in bodies:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(bodies[self.path])

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def address():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def target(tmp_path, monkeypatch):
    monkeypatch.delenv("TREEVIDENCE_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "downloads" / "data.nex"


def refusal(url, target):
    with pytest.raises(InputError) as caught:
        fetch(url, SHA256, target)
    assert list(target.parent.iterdir()) == []
    return str(caught.value)


def test_a_good_file_arrives(address, target):
    fetch(f"{address}/good", SHA256, target)
    assert target.read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("name", "message"),
    [("truncated", "could not download"), ("other", f"not {SHA256}"), ("gone", "404")],
)
def test_a_bad_file_is_not_kept(address, target, name, message):
    assert message in refusal(f"{address}/{name}", target)


def test_an_unreachable_server_points_to_the_mirror(target):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        message = refusal(f"http://127.0.0.1:{deaf.getsockname()[1]}/good", target)
    assert "put data.nex in a folder by other means and set TREEVIDENCE_MIRROR" in message


def test_the_mirror_replaces_the_server_and_is_checked(address, target, tmp_path, monkeypatch):
    monkeypatch.setenv("TREEVIDENCE_MIRROR", str(tmp_path))
    assert "TREEVIDENCE_MIRROR is set, but there is no" in refusal(f"{address}/good", target)
    (tmp_path / target.name).write_bytes(CONTENT[:-1])
    assert "is not the published file" in refusal(f"{address}/good", target)
    (tmp_path / target.name).write_bytes(CONTENT)
    fetch(f"{address}/gone", SHA256, target)
    assert target.read_bytes() == CONTENT
