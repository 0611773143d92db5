"""A real Blender window on a virtual screen, worked with a real mouse and keyboard."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from support import program
from support.command import wait_for

WIDTH, HEIGHT = 1600, 900
DEMO, STATUS, BLEND, LIGHT, VOXELS, EXPORT = range(6)
HEADER = 28
ROW = 18
"""Less than a button's height, in pixels."""


@contextmanager
def opened(blender, folder):
    """Start the command `blender` in a window. Its output goes to `folder`/log."""
    program("xdotool")
    screen = [program("Xvfb"), "-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24"]
    with (
        subprocess.Popen(screen, stdout=subprocess.PIPE, text=True) as server,
        (folder / "log").open("w") as log,
    ):
        display = f":{server.stdout.readline().strip()}"
        environment = os.environ | {
            "DISPLAY": display,
            "GAMEKILN_WINDOW": str(folder),
            "HOME": str(folder),
        }
        command = [*blender, "--window-geometry", "0", "0", str(WIDTH), str(HEIGHT)]
        command += ["--python", Path(__file__).with_name("window_agent.py")]
        process = subprocess.Popen(
            command, env=environment, cwd=folder, stdout=log, stderr=log, start_new_session=True
        )
        try:
            yield Window(folder, environment)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            server.terminate()


class Window:
    def __init__(self, folder, environment):
        self.folder, self._environment = folder, environment

    def ask(self, expression):
        """The value of a Python expression in Blender, with the names of window_agent.py."""
        answer = self.folder / "answer"
        (self.folder / "asking").write_text(expression)
        (self.folder / "asking").rename(self.folder / "question")
        wait_for(answer.exists)
        reply = json.loads(answer.read_text())
        answer.unlink()
        assert "value" in reply, (expression, reply)
        return reply["value"]

    def until(self, expression):
        return wait_for(lambda: self.ask(expression), about=expression)

    def do(self, *words):
        """Run xdotool, and let Blender take its events and draw."""
        subprocess.run(["xdotool", *map(str, words)], env=self._environment, check=True)
        self.ask("0")
        self.ask("0")

    def point(self, x, y):
        self.do("mousemove", x - 1, y, "mousemove", x, y)

    def click(self, x, y):
        self.point(x, y)
        self.do("click", 1)

    def key(self, keys):
        """Press keys over the 3D view."""
        left, top, _, height = self.ask("box('WINDOW')")
        self.point(left + 200, top + height // 2)
        self.do("key", *keys.split())

    def open_tab(self, name):
        """Show the sidebar and click down its tabs until `name` is the open one."""
        if not self.ask("view()['area'].spaces.active.show_region_ui"):
            self.key("n")
        self.until("box()[2] > 100")
        time.sleep(0.5)  # it slides in
        left, top, width, height = self.ask("box()")
        for y in range(top + 20, top + height, 30):
            self.click(left + width - 10, y)
            if self.ask("view()['region'].active_panel_category") == name:
                return
        raise AssertionError(f"the sidebar has no tab {name}")

    def open_panel(self, number):
        """Leave open only the sidebar's panel of that number, counted from 0."""
        left, top, width, height = self.ask("box()")
        x, y = left + width // 2, top + 16
        self.point(x, top + height // 2)
        self.do("click", "--repeat", 40, "--delay", 5, 4)
        self.point(x, y)
        for words in (("keydown", "ctrl"), ("click", 1), ("keyup", "ctrl")):
            self.do(*words)
        time.sleep(0.6)  # the panels slide
        if number:
            self.click(x, y)
            time.sleep(0.6)
            self.click(x, y + HEADER * number)
            time.sleep(0.6)

    def find(self, name, across=0.5):
        """Where the operator or property `name` is, found by hovering down the sidebar."""
        left, top, width, height = self.ask("box()")
        x = left + int((width - 20) * across)
        self.point(x, top + height // 2)
        self.do("click", "--repeat", 40, "--delay", 5, 4)
        for _ in range(4):
            for y in range(top + 10, top + height, ROW):
                self.point(x, y)
                if name in self.ask("under_mouse()"):
                    return x, y
            self.do("key", "Next")
        raise AssertionError(f"the sidebar shows no {name}")

    def press(self, name, across=0.5):
        self.click(*self.find(name, across))

    def choose(self, x, y, number):
        """Open the menu at this place, and take its entry of that number, counted from 0."""
        self.click(x, y)
        time.sleep(0.5)
        self.do("key", str(number + 1))

    def type_into(self, name, text, across=0.75):
        self.point(*self.find(name, across))
        self.do("key", "Return")
        self.do("key", "ctrl+a", *text, "Return")

    def add_clip(self, number):
        """Choose an Action, counted from 0, in the open Blend panel."""
        count = "len(bpy.context.object.gamekiln_stack.clips)"
        if before := self.ask(count):
            left, top, width, _ = self.ask("box()")
            self.choose(left + width - 48, top + (BLEND + 2) * HEADER - 8, number)
        else:
            x, y = self.find("load_stack")
            self.choose(x, y - 30, number)
        self.until(f"{count} > {before}")

    def confirm_file_browser(self):
        windows = "bpy.context.window_manager.windows"
        self.until(f"len({windows}) == 2")
        time.sleep(1)
        x, y = self.ask(f"[(w.x + w.width // 2, w.y + w.height // 2) for w in {windows}][1]")
        self.point(x, HEIGHT - y)
        self.do("key", "Return")

    def screenshot(self, path):
        subprocess.run(
            [program("import"), "-window", "root", path], env=self._environment, check=True
        )
