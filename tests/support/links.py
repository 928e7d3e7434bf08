"""Links to a sensor: one that tampers with HTTP, and one that is slow and drops connections."""

import contextlib
import select
import socket
import socketserver
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

_PASSED_ON = {"content-type", "content-length", "content-range", "etag"}


class _OnLoopback(ThreadingHTTPServer):
    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class Answering(_OnLoopback):
    """A subclass's `answer` takes a request and gives the reply, both as httpx has them."""

    def __init__(self):
        super().__init__(_Handler)
        self.requests = []

    def send_body(self, request, reply, start, write):
        start()
        write(reply.content)


class Relay(Answering):
    """Passes requests on. `tamper` takes the request and the reply, and gives the body to send.

    A body that is shorter than the reply's own Content-Length is a transfer that broke off.
    """

    def __init__(self, target, tamper=lambda request, reply: reply.content):
        super().__init__()
        self.upstream, self.tamper = httpx.Client(base_url=target), tamper

    def __exit__(self, *exception):
        super().__exit__()
        self.upstream.close()

    def answer(self, request):
        request.url = self.upstream.base_url.copy_with(raw_path=request.url.raw_path)
        return self.upstream.send(request)

    def send_body(self, request, reply, start, write):
        if (body := self.tamper(request, reply)) is not None:
            start()
            write(body)


class PoorLink(_OnLoopback):
    """Carries replies at `bytes_per_second`, and drops a connection after `lasts_bytes` of them."""

    def __init__(self, target, bytes_per_second, lasts_bytes):
        super().__init__(_Carrier)
        self.target = "127.0.0.1", httpx.URL(target).port
        self.bytes_per_second, self.lasts_bytes = bytes_per_second, lasts_bytes
        self.carried = self.drops = 0


class _Carrier(socketserver.BaseRequestHandler):
    def handle(self):
        link, left = self.server, self.server.lasts_bytes
        with contextlib.suppress(OSError), socket.create_connection(link.target) as sensor:
            while left:
                source = select.select([self.request, sensor], [], [])[0][0]
                if not (chunk := source.recv(min(left, 4096))):
                    return
                if source is sensor:
                    time.sleep(len(chunk) / link.bytes_per_second)
                    left -= len(chunk)
                    link.carried += len(chunk)
                (self.request if source is sensor else sensor).sendall(chunk)
            link.drops += 1


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = dict(self.headers) | {"Accept-Encoding": "identity"}
        request = httpx.Request(
            self.command, self.server.url + self.path, content=content, headers=headers
        )
        self.server.requests.append(request)
        reply = self.server.answer(request)

        def start():
            self.send_response(reply.status_code)
            for name in _PASSED_ON & reply.headers.keys():
                self.send_header(name, reply.headers[name])
            self.end_headers()

        with contextlib.suppress(ConnectionError):
            self.server.send_body(request, reply, start, self.wfile.write)

    do_POST = do_PATCH = do_DELETE = do_OPTIONS = do_GET  # noqa: N815

    def log_message(self, *arguments):
        pass
