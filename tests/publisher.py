"""A loopback server with a publisher's layout, and with faults on request."""

import hashlib
import json
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote_plus


def files_in(root):
    paths = sorted(path for path in root.rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def physionet(slug, files):
    """What the server holds, by address."""
    records = "".join(f"{name}\n" for name in files if name.endswith(".edf"))
    files = files | {"RECORDS": records.encode()}
    sums = "".join(f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in files.items())
    files["SHA256SUMS.txt"] = sums.encode()
    return {f"/files/{slug}/1.0.0/{name}": data for name, data in files.items()}


def zenodo(files):
    record = "/api/records/4940267"
    entries = [
        {"key": name, "size": len(data), "checksum": f"md5:{hashlib.md5(data).hexdigest()}"}
        for name, data in files.items()
    ]
    content = {f"{record}/files/{name}/content": data for name, data in files.items()}
    return content | {record: json.dumps({"id": 4940267, "files": entries}).encode()}


class Publisher(ThreadingHTTPServer):
    """`faults[name]` are used up by the GETs of that file: a status, or a word in `_Handler`."""

    def __init__(self, content):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.content, self.url = content, f"http://127.0.0.1:{self.server_port}"
        self.faults = defaultdict(list)
        self.honours_range = self.answers_head = self.gives_length = True
        self.retry_after = "0"
        self.before_get = lambda name: None
        self.gets = []  # file name, first byte

    def offsets_of(self, name):
        return [offset for asked, offset in self.gets if asked == name]


@contextmanager
def serving(content):
    with Publisher(content) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, *arguments):
        pass

    def do_HEAD(self):
        body = self._content()
        if not self.server.answers_head or body is None:
            return self._start(404 if self.server.answers_head else 405, 0)
        self._start(200, len(body))

    def do_GET(self):
        server, body = self.server, self._content()
        name = unquote_plus(self.path).removesuffix("/content").rpartition("/")[2]
        offset = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.gets.append((name, offset))
        server.before_get(name)
        if body is None:
            return self._start(404, 0)
        fault = server.faults[name].pop(0) if server.faults[name] else None
        if isinstance(fault, int):
            return self._start(fault, 0, {"Retry-After": server.retry_after})
        status, headers = 200, {}
        if offset and server.honours_range:
            if offset >= len(body):
                return self._start(416, 0)
            offset -= fault == "other range"
            status, headers = 206, {"Content-Range": f"bytes {offset}-{len(body) - 1}/{len(body)}"}
            body = body[offset:]
        if fault == "flip":
            body = body[:-1] + bytes([body[-1] ^ 1])
        self._start(status, len(body), headers)
        self.close_connection |= fault == "cut"
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def _content(self):
        return self.server.content.get(unquote_plus(self.path))  # as S3 does, + is a space

    def _start(self, status, length, headers=None):
        self.send_response(status)
        if self.server.gives_length:
            self.send_header("Content-Length", length)
        else:
            self.send_header("Connection", "close")
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.end_headers()
