"""The file formats. Nothing before the writer knows which is wanted."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ...core.formats.collada import names, reader, writer
from ...core.model.scene_graph import Clip, Model
from ...core.playback.file_model import FileModel
from ...core.progress import Steps
from ...core.report import Report


@dataclass(frozen=True)
class Format:
    write: Callable[[Model, list[Clip], BinaryIO], Steps[None]]
    read: Callable[[Path], FileModel]
    warn: Callable[[Model, Report], None]
    clip_name: Callable[[str], str]


FORMATS = {".dae": Format(writer.write, reader.read_model, writer.warn_of_renames, names.xml_name)}


def format_of(path: Path) -> Format:
    return FORMATS.get(path.suffix.lower(), FORMATS[".dae"])
