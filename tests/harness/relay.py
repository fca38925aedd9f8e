"""A TCP relay on loopback, which can be cut as a network is."""

import socket
import threading
from contextlib import contextmanager, suppress


class Relay:
    """It passes `port` on to `target`, which may be changed for new connections."""

    def __init__(self, target):
        self.target = target
        self._server = socket.create_server(("127.0.0.1", 0), backlog=512)
        self.port = self._server.getsockname()[1]
        self._whole = threading.Event()
        self._whole.set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _close(self._server)

    @contextmanager
    def cut(self):
        """Nothing passes, and nobody is told. What was sent meanwhile arrives afterwards, as TCP would have it."""
        self._whole.clear()
        try:
            yield
        finally:
            self._whole.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=(self._server.accept()[0],), daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as server:
            back = threading.Thread(target=self._copy, args=(server, client), daemon=True)
            back.start()
            self._copy(client, server)
            back.join()

    def _copy(self, source, target):
        with suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**18):
                self._whole.wait()
                target.sendall(data)
        self._whole.wait()
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)


def _close(server):
    with suppress(OSError):
        server.shutdown(socket.SHUT_RDWR)
    server.close()
