"""Pools of workers."""

import pytest

from throwdown.simulator import workers


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 128)])
def test_a_pool_takes_no_more_processes_than_windows_allows(monkeypatch, platform, size):
    with monkeypatch.context() as patch:
        patch.setattr(workers, "ProcessPoolExecutor", lambda count, *_: count)
        patch.setattr(workers.multiprocessing, "get_context", str)
        patch.setattr(workers.sys, "platform", platform)
        made = workers.process_pool(128)
    assert made == size
