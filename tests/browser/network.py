"""A connection between the browser and the app that a test can cut or delay."""

import contextlib
import socket
import threading
from urllib.parse import urlsplit


class Network:
    """Forwards a loopback port to the app. The browser opens `url`."""

    def __init__(self, app_url):
        self._app = ("127.0.0.1", urlsplit(app_url).port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self._online = True
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    @contextlib.contextmanager
    def offline(self):
        self._online = False
        _shut(*self._sockets)
        yield
        self._online = True

    def close(self):
        _shut(self._listener, *self._sockets)
        for each in (self._listener, *self._sockets):
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                browser, _ = self._listener.accept()
                if not self._online:
                    browser.close()
                    continue
                app = socket.create_connection(self._app)
                self._sockets += [browser, app]
                for ends in ((browser, app), (app, browser)):
                    threading.Thread(target=_copy, args=ends, daemon=True).start()


def _copy(source, target):
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            target.sendall(data)
    _shut(source, target)


def _shut(*sockets):
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)


class Replies:
    """The server's messages to a page. Create this before the page is opened."""

    def __init__(self, page):
        self._waiting = None
        page.route_web_socket("**/_stcore/stream", self._connect)

    def _connect(self, browser):
        self._browser = browser
        browser.connect_to_server().on_message(self._forward)

    def _forward(self, message):
        (self._browser.send if self._waiting is None else self._waiting.append)(message)

    @contextlib.contextmanager
    def delayed(self):
        """Deliver the messages only after the block, all at once."""
        self._waiting = []
        yield
        waiting, self._waiting = self._waiting, None
        for message in waiting:
            self._browser.send(message)
