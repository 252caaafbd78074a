"""A PhysioNet mirror on loopback, whose answers a test can spoil."""

import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def contents(folder):
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class LocalMirror(ThreadingHTTPServer):
    """Serves the same files as every project.

    `faults[name]` lists what the next requests get in its place: a status, a status with its
    Retry-After, other bytes, "cut" for half of it, "drop" for no answer, or None for the file.
    """

    request_queue_size = 32

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.asked, self.clients = {}, {}, [], set()
        self.ranges, self.before_answer = True, lambda name: None
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def publish(self, files):
        sums = "".join(f"{hashlib.sha256(own).hexdigest()} {name}\n" for name, own in files.items())
        self.files = {**files, "SHA256SUMS.txt": sums.encode()}

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that has given up hangs up."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        mirror, name, fault = self.server, unquote(self.path).split("/", 3)[3], None
        if self.command == "GET":
            mirror.asked.append(name)
            mirror.clients.add(self.client_address)
            mirror.before_answer(name)
            fault = mirror.faults[name].pop(0) if mirror.faults.get(name) else None
        self.close_connection = fault in ("cut", "drop")
        status, body, headers = 200, mirror.files.get(name), {}
        if isinstance(fault, tuple):
            fault, headers["Retry-After"] = fault
        if fault == "drop":
            return
        if body is None or isinstance(fault, int):
            status, body = fault or 404, b"sorry"
        elif isinstance(fault, bytes):
            body = fault
        elif mirror.ranges:
            headers["Accept-Ranges"] = "bytes"
            if span := self.headers["Range"]:
                first, last = map(int, span.removeprefix("bytes=").split("-"))
                status, body = 206, body[first : last + 1]
        self.send_response(status)
        for header in (headers | {"Content-Length": len(body)}).items():
            self.send_header(*header)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    do_HEAD = do_GET

    def log_message(self, *_):
        pass
