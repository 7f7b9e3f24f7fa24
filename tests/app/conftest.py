import threading
from contextlib import ExitStack

import pytest

from smf.app.contents import Contents
from smf.app.server import Server


@pytest.fixture
def serve():
    """Starts a server for a run or a model."""
    with ExitStack() as stack:

        def start(source):
            server = stack.enter_context(Server(Contents(source), 0))
            threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield start
