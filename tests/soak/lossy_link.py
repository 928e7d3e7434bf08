"""A TCP link that is slow, stalls as a lossy one does, and drops connections."""

import collections
import contextlib
import random
import socket
import threading
import time

SEGMENT = 1400


class LossyLink:
    """Listens on loopback, and passes each connection on to `port`, sharing one rate each way."""

    def __init__(self, port, bytes_per_s=32_000, stalls=0.01, drops=0.004):
        self._target, self._bytes_per_s = ("127.0.0.1", port), bytes_per_s
        self._stalls, self._drops, self._chance = stalls, drops, random.Random(1)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
        self._wires = threading.Lock(), threading.Lock()
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.faults = collections.Counter()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._carry, args=[near], daemon=True).start()

    def _carry(self, near):
        with contextlib.suppress(OSError), near, socket.create_connection(self._target) as far:
            back = threading.Thread(
                target=self._pump, args=[far, near, self._wires[1]], daemon=True
            )
            back.start()
            self._pump(near, far, self._wires[0])
            back.join()

    def _pump(self, source, sink, wire):
        with contextlib.suppress(OSError):
            while segment := source.recv(SEGMENT):
                if self._chance.random() < self._drops:
                    self._drop()
                    break
                if self._chance.random() < self._stalls:
                    self.faults["stalls"] += 1
                    time.sleep(self._chance.uniform(0.2, 2))
                with wire:
                    time.sleep(len(segment) / self._bytes_per_s)
                sink.sendall(segment)
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _drop(self):
        """Half of the time, neither end is told for half a minute."""
        self.faults["drops"] += 1
        time.sleep(self._chance.choice([0, 30]))
