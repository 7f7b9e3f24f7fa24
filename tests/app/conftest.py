from contextlib import ExitStack

import pytest
from helpers import serving


@pytest.fixture
def serve():
    """Starts a server for a run or a model."""
    with ExitStack() as stack:
        yield lambda source: stack.enter_context(serving(source))
