"""What a sensor's link to its manager carries, over TLS through nginx."""

import contextlib
import select
import socket
import socketserver
import threading
import time

from bandwatch import protocol
from sensor.link.line import Line
from tests.benchmarks.rows import Row
from tests.support.cluster import cluster
from tests.support.fleet import SWEEP, StandIn
from tests.support.live import LiveSensor, bandwatch, eventually

DAY_S, REPORT_S = 86_400, 600
# IPv4 and TCP with timestamps. Each segment is taken to get an acknowledgement of its own.
SEGMENT_BYTES, HEADER_BYTES, PACKETS_TO_OPEN_AND_CLOSE = 1400, 52, 7


class Tap(socketserver.ThreadingTCPServer):
    """Passes connections on to `port`, and counts what they would take of a network."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Counting)
        self.target, self.url = ("127.0.0.1", port), f"https://127.0.0.1:{self.server_address[1]}"
        self.bytes = 0
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Counting(socketserver.BaseRequestHandler):
    def handle(self):
        self.server.bytes += PACKETS_TO_OPEN_AND_CLOSE * HEADER_BYTES
        with contextlib.suppress(OSError), socket.create_connection(self.server.target) as far:
            while True:
                source = select.select([self.request, far], [], [])[0][0]
                if not (segment := source.recv(SEGMENT_BYTES)):
                    return
                self.server.bytes += len(segment) + 2 * HEADER_BYTES
                (self.request if source is far else far).sendall(segment)


def link_traffic():
    with contextlib.ExitStack() as stack:
        manager, taps = stack.enter_context(cluster(bucket=False)), {}
        for name, interval in (("idle", DAY_S), ("sweeping", 60)):
            tap = taps[name] = stack.enter_context(Tap(manager.port))
            sensor = stack.enter_context(LiveSensor(manager.folder / name / "home"))
            words = tap.url, manager.invite(name), "--ca", manager.authority
            assert bandwatch("join", *words, home=sensor.home).returncode == 0
            fields = {"action": "swept_tuned", "parameters": SWEEP, "interval": interval}
            manager.post("campaigns/", name=name, sensors=[name], **fields)
        for name in taps:
            eventually(lambda name=name: manager.state(name, name)["received"], 120, every=1)
        before = {name: tap.bytes for name, tap in taps.items()}
        # So that it holds one report.
        time.sleep(REPORT_S)
        idle, sweeping = ((taps[n].bytes - before[n]) * DAY_S / REPORT_S / 1e6 for n in taps)
        yield Row("An idle sensor", f"{idle:.2f} MB a day", "5 MB", idle < 5)
        yield Row("With a sweep of 1001 points a minute", f"{sweeping:.1f} MB a day", "", True)
        yield from _accounting(manager, sensor.get("status"), sensor.get("capabilities/"))


def _accounting(manager, status, capabilities):
    """A sensor's own count, by which it keeps to its budget."""

    def send(path, body, headers):
        return line.request(path.removeprefix(f"/{protocol.PREFIX}"), body)

    sensor = StandIn(send, manager.invite("counting"), capabilities)
    with (
        Tap(manager.port) as tap,
        contextlib.closing(Line(tap.url, sensor.credential, manager.authority.read_text())) as line,
    ):

        def compare(work, action):
            ours, theirs = line.bytes, tap.bytes
            action()
            ours, theirs = line.bytes - ours, tap.bytes - theirs
            is_close = 0.95 < ours / theirs < 1.25
            return Row(work, f"counts {ours} of {theirs} bytes", "−5 to +25 %", is_close)

        yield compare("Connecting and joining", sensor.join)
        manager.post("campaigns/", name="band", sensors=["counting"], action="swept_tuned")
        yield compare("A report", lambda: (line.request("clock"), sensor.report(status=status)))
        yield compare("A poll", sensor.has_news)
        yield compare("A sweep", lambda: sensor.deliver("band"))
