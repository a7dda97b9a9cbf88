from contextlib import closing

import pytest
from serving import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with closing(Server(tmp_path_factory.mktemp("server"))) as started:
        yield started
