"""A ControlByWeb relay on loopback."""

import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

TAGS = {
    "X-410": {"relay": "relay{}", "sensor": "oneWireSensor{}", "input": "digitalInput{}"},
    "X-310": {"relay": "relay{}state", "sensor": "sensor{}", "input": "input{}state"},
}
CONTROL_STATES = {
    "antenna": "1State=0,2State=0",
    "noise_diode_off": "1State=1,2State=0",
    "noise_diode_on": "1State=1,2State=1",
}


class RelayServer(HTTPServer):
    def __init__(self, model):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/state.xml"
        self.model = model
        self.values = {
            "relay": {1: 0, 2: 0, 3: 0, 4: 0},
            "sensor": {1: "25.0", 2: "41.5", 3: "x.x"},
            "input": {1: 1, 2: 0},
        }
        self.other_tags = {"analogInput1": "4.98"} if model == "X-410" else {"units": "C"}
        self.commands = []
        # The numbers of relays that ignore commands.
        self.stuck = set()
        # A status and a body to send in place of the state.
        self.reply = None
        self.authorization = None

    @property
    def relays(self):
        return self.values["relay"]

    def state(self):
        tags = {
            TAGS[self.model][kind].format(number): value
            for kind, values in self.values.items()
            for number, value in values.items()
        } | self.other_tags
        body = "".join(f"<{tag}>{value}</{tag}>\r\n" for tag, value in tags.items())
        return f"<?xml version='1.0' encoding='utf-8'?>\r\n<datavalues>{body}</datavalues>"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        relay = self.server
        relay.authorization = self.headers["Authorization"]
        if command := re.fullmatch(r"/state\.xml\?(relay(\d)State=(\d))", self.path):
            relay.commands.append(command[1])
            if int(command[2]) not in relay.stuck:
                # A pulse, 2, ends in the off position.
                relay.relays[int(command[2])] = int(command[3]) % 2
        status, body = relay.reply or (200, relay.state())
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def relay_server(model="X-410"):
    with RelayServer(model) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
