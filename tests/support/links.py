"""A poor link, and a stand-in for scos-sensor, each in front of a real sensor."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

_SCOS_ROUTES = re.compile(
    r"/api/v1/(status|capabilities/|schedule/([\w-]+/)?|tasks/completed/[\w-]+/(\d+/(archive)?)?)"
)


class Relay(ThreadingHTTPServer):
    """Passes requests on. `tamper` takes the request and the reply, and gives the body to send.

    A body that is shorter than the reply's own Content-Length is a transfer that broke off.
    """

    def __init__(self, target, tamper=lambda request, reply: reply.content):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.tamper, self.requests = httpx.Client(base_url=target), tamper, []
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()
        self.upstream.close()

    def forward(self, request):
        return self.upstream.send(request)


class ScosSensor(Relay):
    """Has only scos-sensor's routes and fields, ignores ranges, and says 404 of no results."""

    def forward(self, request):
        if not _SCOS_ROUTES.fullmatch(request.url.path):
            return httpx.Response(404, json={"detail": "Not found."})
        request.headers.pop("Range", None)
        request.url = request.url.copy_remove_param("task_id_min")
        reply = self.upstream.send(request)
        if "json" not in reply.headers.get("Content-Type", ""):
            return reply
        body = json.loads(reply.content, object_hook=_as_scos)
        if "completed" in request.url.path and body.get("count") == 0:
            return httpx.Response(404, json={"detail": "Not found."})
        return httpx.Response(reply.status_code, json=body)


def _as_scos(part):
    ours = {"scheduled", "callback", "size", "sigmf_data", "core:sha512", "adjustable", "warnings"}
    ours |= {"type", "parameters"} if "summary" in part or "priority" in part else set()
    return {key: value for key, value in part.items() if key not in ours}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = dict(self.headers) | {"Accept-Encoding": "identity"}
        request = self.server.upstream.build_request(
            self.command, self.path, content=content, headers=headers
        )
        self.server.requests.append(request)
        reply = self.server.forward(request)
        body = self.server.tamper(request, reply)
        if body is not None:
            self.send_response(reply.status_code)
            for name in {"content-type", "content-length", "etag"} & reply.headers.keys():
                self.send_header(name, reply.headers[name])
            self.end_headers()
            self.wfile.write(body)

    do_POST = do_PATCH = do_DELETE = do_GET  # noqa: N815

    def log_message(self, *arguments):
        pass
