"""The service on a real loopback socket, in a thread of this process."""

import socket
import threading
from contextlib import contextmanager

import uvicorn

from newsfactor.api.app import create_app
from newsfactor.settings import Settings


@contextmanager
def listening(clock, port=0, **settings):
    """Gives the URL. Requests queue on the socket until start-up is over."""
    app = create_app(Settings(**settings), clock=clock, job_process=False)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=1))
    with socket.create_server(("127.0.0.1", port)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
