"""A folder on a loopback server that answers ranges, and logs what it sent."""

import contextlib
import http.server
import re
import subprocess
import sys
from pathlib import Path


class Handler(http.server.BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.do_GET(body=False)

    def do_GET(self, body=True):
        path = Path(self.path.partition("?")[0].lstrip("/"))
        if not path.is_file():
            self.send_error(404)
            return
        data = path.read_bytes()
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        part = data[int(asked[1]) : int(asked[2]) + 1] if asked else data
        with open("sent.log", "a") as log:
            print(path, len(part) * body, file=log)
        self.send_response(206 if asked else 200)
        if asked:
            last = int(asked[1]) + len(part) - 1
            self.send_header("Content-Range", f"bytes {asked[1]}-{last}/{len(data)}")
        self.send_header("Content-Type", f"image/{path.suffix[1:] or 'png'}")
        self.send_header("Content-Length", str(len(part)))
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()
        self.wfile.write(part if body else b"")

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(folder):
    """In a process of its own, since GDAL may hold Python's lock while it waits for an answer."""
    with subprocess.Popen([sys.executable, __file__], cwd=folder, stdout=subprocess.PIPE) as server:
        try:
            yield f"http://127.0.0.1:{int(server.stdout.readline())}"
        finally:
            server.kill()


def sent(folder):
    """The name and the size of each answer."""
    log = Path(folder, "sent.log")
    lines = log.read_text().splitlines() if log.exists() else []
    return [(line.split()[0], int(line.split()[1])) for line in lines]


if __name__ == "__main__":
    listening = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    print(listening.server_port, flush=True)
    listening.serve_forever()
