"""Worker processes, with a stand-in for Blender."""

import asyncio
import sys

from gamekiln.addon.batch import farm, pool
from gamekiln.addon.batch.task import Task

ECHO = """
import sys
print("@gamekiln 0", flush=True)
while sys.stdin.readline().strip():
    print('@gamekiln {"input": "answered"}', flush=True)
"""


class WindowsSelectorLoop(asyncio.SelectorEventLoop):
    _make_subprocess_transport = asyncio.BaseEventLoop._make_subprocess_transport


def test_the_farm_works_on_a_loop_that_has_no_subprocesses(monkeypatch):
    async def twice():
        results = [await farm.work(Task("a", "b", ()), 0) for _ in range(2)]
        await farm._idle.pop().close()
        return [result.input for result in results]

    monkeypatch.setattr(pool, "worker_command", lambda: [sys.executable, "-c", ECHO])
    monkeypatch.delitem(sys.modules, "bpy", raising=False)
    with asyncio.Runner(loop_factory=WindowsSelectorLoop) as runner:
        assert runner.run(twice()) == ["answered", "answered"]
