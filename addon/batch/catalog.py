"""The steps that a command or a job can take, and the options of a run as a whole."""

from dataclasses import dataclass

from ..core.blend.options import BlendOptions
from ..core.export.options import ExportOptions
from ..core.importing.options import SUFFIXES
from ..core.importing.options import ImportOptions as ColladaImportOptions
from ..core.light.options import LightOptions
from ..core.options import PATH, SECONDS, Choice, option
from ..core.play.options import PlayOptions
from ..core.voxels.options import CaveOptions, ImportOptions, TerrainOptions

BLEND = ".blend"
MODELS = (".dae", ".glb")
PICTURES = (".png", ".npy")
VOXEL_FILES = (".vox", ".npy")


@dataclass(frozen=True)
class Tool:
    help: str
    options: type
    example: str
    reads: tuple[str, ...] = (BLEND,)
    """The files that it takes from a folder or a pattern. Empty for a generator."""


TOOLS = {
    "export": Tool(
        "Write Collada or glTF files that play as they do in Blender",
        ExportOptions,
        "hero.blend -o hero.dae --clips actions --verify",
    ),
    "import": Tool(
        "Turn Collada files into .blend files",
        ColladaImportOptions,
        "robots -o blends",
        reads=SUFFIXES,
    ),
    "play": Tool(
        "Draw an exported file as a game would",
        PlayOptions,
        "hero.dae -o hero.png --clip Walk --time 0.5",
        reads=(*MODELS, ".zae"),
    ),
    "blend": Tool(
        "Bake an armature's clip stack into one Action",
        BlendOptions,
        "hero.blend -o waving.blend --stack wave.json",
    ),
    "light": Tool(
        "Bake vertex lighting into the colour attribute Lit",
        LightOptions,
        "levels -o build --format dae --shadows --occlusion",
    ),
    "voxels": Tool(
        "Turn .vox and .npy files, or the closed meshes of a .blend, into smoothed voxel meshes",
        ImportOptions,
        '"props/*.vox" -o build',
        reads=VOXEL_FILES,
    ),
    "caves": Tool(
        "Generate caves", CaveOptions, "-o caves.blend --size 128 128 64 --seed 7", reads=()
    ),
    "terrain": Tool(
        "Generate terrain", TerrainOptions, "-o world --size 256 256 96 --region-size 128", reads=()
    ),
}


@dataclass(frozen=True)
class RunOptions:
    jobs: int = option(1, "Jobs", "How many worker processes run at once", low=1, high=256)
    timeout: float = option(
        0.0,
        "Timeout",
        "Fail an input that takes longer than this; 0 is no limit",
        low=0,
        high=1e6,
        unit=SECONDS,
    )
    format: str = option(
        "AUTO",
        "Format",
        "What an output folder gets",
        choices=(
            Choice("AUTO", "Automatic", "Collada if there is an export step or flag, else .blend"),
            Choice("BLEND", "Blender", ".blend files"),
            Choice("DAE", "Collada", ".dae files"),
            Choice("GLB", "glTF", ".glb files"),
        ),
    )
    region_size: int = option(
        0,
        "Region Size",
        "Cut generated caves or terrain into cubes of this size, one file each; 0 keeps them whole",
        low=0,
        unit="blocks",
    )
    report: str = option("", "Report", "Write each input's result to this .json file", unit=PATH)
    force: bool = option(False, "Force", "Redo inputs that have not changed since the last run")
    overwrite: bool = option(False, "Overwrite", "Let an output replace its input")
    trust: bool = option(False, "Trust", "Run the scripts and Python drivers inside .blend files")
    scheduler: str = option("", "Scheduler", "Send the work to the Dask scheduler at this address")
    quiet: bool = option(False, "Quiet", "Print only warnings, errors and the summary")


# A job file may come from anyone, so it cannot grant these to itself.
FLAGS_ONLY = ("trust", "overwrite", "scheduler")


FARM_REMEDY = 'Install Gamekiln with its farm extra (`pip install ".[farm]"`) and run `gamekiln`'
