"""A mail server and an MQTT broker on loopback, which can be stopped and started again."""

import email
import email.policy
import json
import subprocess

from aiosmtpd.controller import Controller

from tests.support.servers import Server
from tests.support.system import free_port, program


class MailServer:
    def __init__(self):
        self.port, self.mails = free_port(), []
        self.url = f"mailto://127.0.0.1:{self.port}?from=mast@example.org&to=ops@example.org"

    def __enter__(self):
        self._controller = Controller(self, "127.0.0.1", self.port, server_hostname="localhost")
        self._controller.start()
        return self

    def __exit__(self, *exception):
        self._controller.stop()

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class Mosquitto(Server):
    def __init__(self, folder, anonymous=True):
        self.port = str(free_port())
        self.url = f"mqtt://127.0.0.1:{self.port}/alerts"
        settings = folder / "mosquitto.conf"
        settings.write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous {str(anonymous).lower()}\n"
        )
        self.command = [program("mosquitto", "mosquitto"), "-c", settings]
        self.ping = ["bash", "-c", f"</dev/tcp/127.0.0.1/{self.port}"]
        client = program("mosquitto_sub", "mosquitto-clients")
        self._client = [client, "-h", "127.0.0.1", "-p", self.port, "-t", "alerts", "-q", "1"]

    def _listen(self, *words):
        command = [*self._client, "-c", "-i", "listener", "-W", "30", *words]
        return subprocess.run(command, capture_output=True, check=True).stdout

    def subscribe(self):
        """The broker then keeps messages until they are fetched."""
        self._listen("-E")

    def fetch(self, count):
        return [json.loads(line) for line in self._listen("-C", str(count)).splitlines()]
