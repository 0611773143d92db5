"""The files that a model is read from: a `.dae` among its folders, or the members of a `.zae`."""

import io
import posixpath
import re
import zipfile
import zlib
from pathlib import Path
from urllib.parse import unquote

from ... import files
from ...errors import KilnError
from ...model.materials import Image

MOST_BYTES = 2**30
"""Of a file, and of all that is unpacked from an archive."""

_NEARBY = ("", "textures", "materials/textures", "images", "texture", "maps")
_PICTURE = re.compile(r"\.(png|jpe?g|jp2|tga|bmp|tiff?|dds|exr|hdr|webp|psd|gif|rgba?|sgi)$", re.I)
_ROOT = re.compile(rb"<dae_root[^>]*>\s*([^<#]*)")
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


class Folder:
    def __init__(self, path: Path, content: bytes) -> None:
        self.path, self.content = path, content

    def image(self, address: str) -> Image | None:
        """The picture at an address that the model gives, or one of its name nearby."""
        here = self.path.absolute().parent
        for written in _spellings(address):
            name = posixpath.basename(written)
            nearby = [f"{up}{folder}/{name}" for up in ("./", "../") for folder in _NEARBY]
            # Asking for `//host/file`, or for a scheme, could open a connection.
            is_local = not written.startswith("//") and "://" not in written
            for text in [written] * is_local + [*nearby, f"{self.path.stem}/{name}"]:
                if _PICTURE.search(name) and _is_file(found := files.locate(text, here)):
                    return Image(found.name, found)
        return None

    def missing_image(self, address: str) -> Image:
        """Stands for a picture that was not found, as if it lay beside the model."""
        name = posixpath.basename(_spellings(address)[0])[-200:]
        name = name if _PICTURE.search(name) else f"{name}.png"
        return Image(name, self.path.absolute().parent / name)


class Archive(Folder):
    """Its members are only ever unpacked into memory."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path, self._room = path, MOST_BYTES
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except _ZIP_FAULTS as error:
            raise self._broken(error) from None
        members = [info for info in self._zip.infolist() if not info.filename.endswith("/")]
        self._members = {_key(info.filename): info for info in members}
        self._by_name = {posixpath.basename(key): info for key, info in self._members.items()}
        self._root = self._find_root()
        self.content = self._unpacked(self._members[self._root])

    def image(self, address: str) -> Image | None:
        for written in _spellings(address):
            key = _key(posixpath.join(posixpath.dirname(self._root), written))
            if info := self._members.get(key) or self._by_name.get(posixpath.basename(key)):
                return Image(posixpath.basename(written), self._unpacked(info))
        return super().image(posixpath.basename(address.replace("\\", "/")))

    def _find_root(self) -> str:
        manifest = self._members.get("manifest.xml")
        named = _ROOT.search(self._unpacked(manifest)) if manifest else None
        keys = map(_key, _spellings(named[1].decode(errors="replace"))) if named else ()
        models = [key for key in self._members if key.endswith(".dae") and "__macosx/" not in key]
        for key in (*keys, *sorted(models, key=lambda key: key.count("/"))):
            if key in self._members:
                return key
        raise KilnError(self.path, "the archive holds no .dae file", "Choose a Collada archive")

    def _unpacked(self, info: zipfile.ZipInfo) -> bytes:
        self._room -= info.file_size
        if self._room < 0:
            cause = f"the archive unpacks to more than the limit of {MOST_BYTES >> 20} MB"
            raise KilnError(self.path, cause, "Check that it is the right file, or split it")
        # Python unpacks the other methods without bound, whatever size a member claims.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self._broken(f"{info.filename} is not packed with Deflate")
        try:
            with self._zip.open(info) as member:
                return member.read(info.file_size + 1)
        except _ZIP_FAULTS as error:
            raise self._broken(error) from None

    def _broken(self, why: object) -> KilnError:
        remedy = "Unpack it yourself and import the .dae, or get the file again"
        return KilnError(self.path, f"the archive cannot be unpacked ({why})", remedy)


def open_model(path: Path, most_bytes: int) -> Folder:
    content = files.read_bytes(path, most_bytes)
    return (Archive if content.startswith(b"PK") else Folder)(path, content)


def _spellings(address: str) -> list[str]:
    """An address as a path: with its percent codes read, then as it stands."""
    spellings = []
    for text in (unquote(address).replace("\0", ""), address):
        text = re.sub(r"^file:(//)?", "", text.strip().replace("\\", "/"), flags=re.I)
        spellings.append(re.sub(r"^/(?=[A-Za-z]:)", "", text))
    return list(dict.fromkeys(spellings))


def _key(name: str) -> str:
    return files.folded(posixpath.normpath(name.replace("\\", "/")))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name that is too long, or a closed folder
        return False
