"""The manual as web pages, for the zips."""

import re
import shutil
from pathlib import Path

import markdown

_PAGE = """<!doctype html><meta charset="utf-8"><title>Gamekiln</title><style>
body {{ font: 16px/1.5 sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em }}
img {{ max-width: 100% }} pre {{ background: #8882; padding: 1em; overflow: auto }}
table {{ border-collapse: collapse }} td, th {{ border: 1px solid #8886; padding: .3em .6em }}
:root {{ color-scheme: light dark }}</style>
{}
"""


def write(docs: Path, folder: Path) -> None:
    (folder / "images").mkdir(parents=True)
    for page in docs.glob("*.md"):
        text = re.sub(r"\]\(([\w-]+)\.md", r"](\1.html", page.read_text("utf-8"))
        text = re.sub(r"\[([^]]*)\]\(\.\./[^)]*\)", r"\1", text)  # these lead out of the manual
        body = markdown.markdown(text, extensions=["tables", "fenced_code", "toc"])
        (folder / f"{page.stem}.html").write_text(_PAGE.format(body), "utf-8")
        for image in re.findall(r"\]\((images/[^)]+)\)", text):
            shutil.copy(docs / image, folder / image)
