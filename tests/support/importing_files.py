"""Small Collada texts, as other programs write them."""

import struct
import zlib

import numpy as np

TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 2, 0)]
SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
VERTEX = '<input semantic="VERTEX" source="#{}-vertices" offset="0"/>'


def text(values):
    return " ".join(f"{value:.9g}" for value in np.ravel(values))


def source(name, rows, params=""):
    """`params` has a letter for each column; a matrix needs none."""
    rows = np.reshape(rows, (len(rows), -1))
    named = "".join(f'<param name="{letter}" type="float"/>' for letter in params)
    return f"""<source id="{name}">
<float_array id="{name}-array" count="{rows.size}">{text(rows)}</float_array>
<technique_common><accessor source="#{name}-array" count="{len(rows)}" stride="{rows.shape[1]}">
{named}</accessor></technique_common></source>"""


def words(name, items, kind="Name"):
    return f'<source id="{name}"><{kind}_array>{" ".join(items)}</{kind}_array></source>'


def inputs(**sources):
    return "".join(f'<input semantic="{key}" source="#{name}"/>' for key, name in sources.items())


def geometry(name="g", points=TRIANGLE, primitives=None, sources=""):
    """In `primitives`, `@` stands for the input of the vertices."""
    primitives = "<triangles>@<p>0 1 2</p></triangles>" if primitives is None else primitives
    return f"""<library_geometries><geometry id="{name}"><mesh>
{source(f"{name}-positions", points, "XYZ")}{sources}
<vertices id="{name}-vertices">{inputs(POSITION=f"{name}-positions")}</vertices>
{primitives.replace("@", VERTEX.format(name))}</mesh></geometry></library_geometries>"""


def node(name, inner="", matrix=None, kind="NODE"):
    placed = "" if matrix is None else f'<matrix sid="transform">{text(matrix)}</matrix>'
    return f'<node id="{name}" sid="{name}" name="{name}" type="{kind}">{placed}{inner}</node>'


def joint(name, matrix, inner=""):
    return node(name, inner, matrix, "JOINT")


def shown(name="g", material="", tag="geometry", inner=""):
    binding = f'<instance_material symbol="m" target="#{material}"/>' if material else ""
    bound = f"<bind_material><technique_common>{binding}</technique_common></bind_material>"
    return f'<instance_{tag} url="#{name}">{inner}{bound}</instance_{tag}>'


def skin(name, base, binds, weights, bind_shape=None):
    """`binds` has each joint's world matrix; `weights` has {joint: weight} for each vertex."""
    pairs = [pair for own in weights for pair in own.items()]
    shape = text(np.eye(4) if bind_shape is None else bind_shape)
    return f"""<library_controllers><controller id="{name}"><skin source="#{base}">
<bind_shape_matrix>{shape}</bind_shape_matrix>{words(f"{name}-joints", binds)}
{source(f"{name}-binds", np.linalg.inv(list(binds.values())))}
{source(f"{name}-weights", [weight for _, weight in pairs], "W")}
<joints>{inputs(JOINT=f"{name}-joints", INV_BIND_MATRIX=f"{name}-binds")}</joints>
<vertex_weights count="{len(weights)}"><input semantic="JOINT" source="#{name}-joints" offset="0"/>
<input semantic="WEIGHT" source="#{name}-weights" offset="1"/>
<vcount>{text([len(own) for own in weights])}</vcount>
<v>{text([(number, place) for place, (number, _) in enumerate(pairs)])}</v>
</vertex_weights></skin></controller></library_controllers>"""


def morph(name, base, weights, method="NORMALIZED"):
    """`weights` by the id of each target. Channels address `NAME-weights(0)`."""
    return f"""<library_controllers><controller id="{name}">
<morph source="#{base}" method="{method}">{words(f"{name}-targets", weights, "IDREF")}
{source(f"{name}-weights", list(weights.values()), "W")}
<targets>{inputs(MORPH_TARGET=f"{name}-targets", MORPH_WEIGHT=f"{name}-weights")}</targets>
</morph></controller></library_controllers>"""


def animation(name, target, keys, modes=None, **tangents):
    """`keys` are values by time; `tangents` are IN_TANGENT and OUT_TANGENT."""
    tables = {"INPUT": list(keys), "OUTPUT": list(keys.values()), **tangents}
    sources = "".join(source(f"{name}-{key}", rows) for key, rows in tables.items())
    sources += words(f"{name}-INTERPOLATION", modes or ["LINEAR"] * len(keys))
    given = inputs(**{key: f"{name}-{key}" for key in (*tables, "INTERPOLATION")})
    return f"""<library_animations><animation id="{name}" name="{name}">{sources}
<sampler id="{name}-sampler">{given}</sampler>
<channel source="#{name}-sampler" target="{target}"/></animation></library_animations>"""


def clip(name, *animations, span=""):
    played = "".join(f'<instance_animation url="#{item}"/>' for item in animations)
    inner = f'<animation_clip id="{name}-clip" name="{name}" {span}>{played}</animation_clip>'
    return f"<library_animation_clips>{inner}</library_animation_clips>"


def material(name, shader, params=""):
    return f"""<library_effects><effect id="{name}-effect"><profile_COMMON>{params}
<technique sid="common"><phong>{shader}</phong></technique></profile_COMMON></effect>
</library_effects><library_materials><material id="{name}" name="{name}">
<instance_effect url="#{name}-effect"/></material></library_materials>"""


def textured(address, name="picture"):
    """A material that names its image directly, with no sampler."""
    image = f'<image id="{name}-image"><init_from>{address}</init_from></image>'
    diffuse = f'<diffuse><texture texture="{name}-image" texcoord="UV"/></diffuse>'
    return f"<library_images>{image}</library_images>{material(name, diffuse)}"


def document(nodes, *libraries, up="Z", metres=1, tool="Test"):
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><contributor><authoring_tool>{tool}</authoring_tool></contributor>
<unit meter="{metres}"/><up_axis>{up}_UP</up_axis></asset>
{"".join(libraries)}
<library_visual_scenes><visual_scene id="scene">{nodes}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#scene"/></scene></COLLADA>"""


def saved(folder, *parts, name="model.dae", **details):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(document(*parts, **details), encoding="utf-8")
    return folder / name


def png(*rgba):
    """One pixel."""

    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", 1, 1, 8, 6 if len(rgba) == 4 else 2, 0, 0, 0)
    parts = (b"IHDR", header), (b"IDAT", zlib.compress(bytes([0, *rgba]))), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts)


def matrix(move=(0, 0, 0), turn=0.0, axis=(0, 0, 1), scale=1.0):
    """By Rodrigues' formula; `turn` is in degrees."""
    cross = np.cross(np.eye(3), np.divide(axis, np.linalg.norm(axis)))
    angle, result = np.radians(turn), np.eye(4)
    result[:3, :3] = (
        np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    ) * scale
    result[:3, 3] = move
    return result


def moved(transform, points):
    return np.asarray(points) @ transform[:3, :3].T + transform[:3, 3]
