"""A viewer of the live view, which reads its messages without the sensor's own code."""

import itertools
import json
import struct
import zlib
from types import SimpleNamespace

import numpy as np


def unpack(chunks):
    held = b""
    for chunk in chunks:
        held += chunk
        while len(held) > 2 and len(held) >= (end := 2 + struct.unpack_from("<H", held)[0]):
            yield _message(zlib.decompress(held[2:end]))
            held = held[end:]
    assert held == b""


def _message(body):
    line, _, planes = body.partition(b"\n")
    message = SimpleNamespace(**{"state": None, "frame": None} | json.loads(line))
    if planes:
        pairs = zip(planes[: len(planes) // 2], planes[len(planes) // 2 :], strict=True)
        sums = itertools.accumulate(low + 256 * high - 128 for low, high in pairs)
        tenths = np.array([(each + 2**15) % 2**16 - 2**15 for each in sums])
        message.mean, message.maximum = np.where(tenths == -(2**15), np.nan, tenths / 10).reshape(
            2, -1
        )
    return message


class Viewer:
    """Asks as the page does. `http` is an httpx client that is logged in."""

    def __init__(self, http, url, width=1100):
        self.http, self.url, self.width = http, url, width
        self.after, self.state = 0, None

    def retune(self, **view):
        return self.http.put(f"{self.url}/live/view", json=view).raise_for_status().json()["serial"]

    def messages(self):
        while True:
            query = {"after": self.after, "width": self.width}
            with self.http.stream("GET", f"{self.url}/live/frames", params=query) as reply:
                for message in unpack(reply.raise_for_status().iter_raw()):
                    self.after, self.state = message.stamp, message.state or self.state
                    yield message

    def frames(self):
        return (message for message in self.messages() if message.frame)
