"""The file formats: what each asks of an export, and how it is written and read."""

from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ...core.export import consumer_lods, consumer_warnings, second_life, separate_skeletons
from ...core.export.options import GLB, ExportOptions
from ...core.export.presets import Preset, preset_for
from ...core.files import as_text
from ...core.formats.collada import names
from ...core.formats.collada import reader as collada_reader
from ...core.formats.collada import writer as collada_writer
from ...core.formats.gltf import reader as gltf_reader
from ...core.formats.gltf import writer as gltf_writer
from ...core.formats.gltf.warnings import warn_of_losses
from ...core.model.materials import Image
from ...core.model.scene_graph import Clip, Model
from ...core.progress import Steps
from ...core.report import Report


class Format(ABC):
    """Its methods stand in the order in which an export calls them."""

    @abstractmethod
    def options(self, options: ExportOptions) -> ExportOptions:
        """With what the format leaves no choice about."""

    def preset(self, options: ExportOptions) -> Preset:
        return preset_for(options)

    def finish(self, model: Model, preset: Preset, options: ExportOptions, report: Report) -> Model:
        """The model as its consumer needs it, with a warning for all that it still cannot take."""
        model = self._adapted(consumer_lods.named(model, preset, report), preset, report)
        consumer_warnings.warn_of_limits(model, preset, options, report)
        return model

    @abstractmethod
    def _adapted(self, model: Model, preset: Preset, report: Report) -> Model: ...

    def parts(self, model: Model, preset: Preset) -> dict[str, Model]:
        """What each file holds, by what is added to the stem of its name."""
        return consumer_lods.avatar_files(model) if preset.avatar else {"": model}

    @abstractmethod
    def write(
        self, model: Model, clips: list[Clip], file: BinaryIO, preset: Preset
    ) -> Steps[None]: ...

    @abstractmethod
    def read(self, path: Path, *, surfaces: bool = True) -> Model:
        """A file that Gamekiln wrote. Without `surfaces`, only what moves the vertices."""

    @abstractmethod
    def files_beside(self, model: Model) -> list[Image]: ...

    @abstractmethod
    def clip_name(self, name: str) -> str: ...


class _Collada(Format):
    def options(self, options: ExportOptions) -> ExportOptions:
        # Second Life applies no up axis to a worn mesh.
        return replace(options, up_axis="Z") if preset_for(options).avatar else options

    def _adapted(self, model: Model, preset: Preset, report: Report) -> Model:
        if preset.avatar:
            model = second_life.for_avatar(model, report)
        if preset.dialect == "GODOT":
            separate_skeletons.part_meshes_by_material(model.nodes)
        collada_writer.warn_of_renames(model, report)
        consumer_warnings.warn_of_collada_readers(model, preset, report)
        return model

    def write(self, model: Model, clips: list[Clip], file: BinaryIO, preset: Preset) -> Steps[None]:
        return collada_writer.write(model, clips, file, preset.dialect)

    def read(self, path: Path, *, surfaces: bool = True) -> Model:
        return collada_reader.read_own(path, surfaces=surfaces)

    def files_beside(self, model: Model) -> list[Image]:
        return model.images()

    def clip_name(self, name: str) -> str:
        return names.xml_name(name)


class _Gltf(Format):
    def options(self, options: ExportOptions) -> ExportOptions:
        return replace(options, up_axis="Y", morphs=options.gltf_morphs)

    def preset(self, options: ExportOptions) -> Preset:
        preset = preset_for(options)
        return replace(
            preset,
            interpolation="SLERP" if preset.interpolation == "SLERP" else "BOTH",  # glTF slerps
            reads_morphs=True,
            packs_textures=True,
            pbr=True,
            separate_skeletons=False,
        )

    def _adapted(self, model: Model, preset: Preset, report: Report) -> Model:
        if not preset.joints:
            separate_skeletons.list_every_joint(model.nodes)
        warn_of_losses(model, report)
        consumer_warnings.warn_of_gltf_readers(model, preset, report)
        return model

    def write(self, model: Model, clips: list[Clip], file: BinaryIO, preset: Preset) -> Steps[None]:
        return gltf_writer.write(model, clips, file)

    def read(self, path: Path, *, surfaces: bool = True) -> Model:
        return gltf_reader.read_model(path, surfaces=surfaces)

    def files_beside(self, model: Model) -> list[Image]:
        return []

    def clip_name(self, name: str) -> str:
        return as_text(name)


def format_of(path: Path) -> Format:
    return _Gltf() if path.suffix.lower() == GLB else _Collada()
