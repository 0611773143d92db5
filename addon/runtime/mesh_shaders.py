"""The shaders that draw meshes: into the G-buffer, the shadow map and the transparent buffer.

Variants are chosen by these defines. DEFERRED: the look. DYNAMIC: lit at each vertex. BAKED: its
light cannot be redone. JOINTS, STRONGEST: the views of the skin. MASK: cut-out alpha.
VERTEX_ALPHA. And one for each texture, named after its role.
"""

from dataclasses import replace

from .device import Program
from .glsl import BLOCK, COMMON, DAYLIGHT, LAMP_SUM

ROLES = ("diffuse", "transparent", "emission", "bump")
WRAPS = ("REPEAT", "MIRROR", "EXTEND", "CLIP")

_SKINNING = """
/* The weighted sum of a vertex's joint matrices, as three rows; and of its joints' colours. */
void skin(out vec4 x, out vec4 y, out vec4 z, out vec3 hue) {
  x = y = z = vec4(0.0);
  hue = vec3(0.0);
  int first = int(influences.x), count = int(influences.y);
  for (int number = 0; number < count; number++) {
    vec4 influence = row(weights, first + number);
    int at = 3 * (int(mesh.x + influence.x) + gl_InstanceID);
    x += influence.y * row(palette, at);
    y += influence.y * row(palette, at + 1);
    z += influence.y * row(palette, at + 2);
#ifdef STRONGEST
    if (number == 0) hue = row(hues, int(influence.z)).rgb;
#elif defined(JOINTS)
    hue += influence.y * row(hues, int(influence.z)).rgb;
#endif
  }
}
"""

_VERTEX = f"""{COMMON}{LAMP_SUM}{_SKINNING}
void main() {{
  vec4 x, y, z, local = vec4(position, 1.0);
  vec3 hue;
  skin(x, y, z, hue);
  point = vec3(dot(x, local), dot(y, local), dot(z, local));
  mat3 cofactors = mat3(cross(y.xyz, z.xyz), cross(z.xyz, x.xyz), cross(x.xyz, y.xyz));
  facing = unit(normal * cofactors) * (dot(x.xyz, cofactors[0]) < 0.0 ? -1.0 : 1.0);
  places = uvs;
  more_places = more_uvs;
  surface = marks;
#if defined(JOINTS)
  if (influences.x == 0.0) hue *= 0.4 + 0.6 * abs(dot(facing, sight_to(point)));
  tint = vec4(hue, 1.0);
#elif defined(DEFERRED) && !defined(BAKED)
  tint = paint;
#elif defined(DYNAMIC)
  vec3 total = lamp_sum(int(lighting.x), int(lighting.y), point, facing), lit;
  if (lighting.z > 0.0) {{
    lit = to_display(reinhard(total, lighting.z, lighting.w) * to_linear(paint.rgb));
  }} else {{
    lit = paint.rgb * total / max(max(total.r, total.g), max(total.b, 1.0));
  }}
  tint = vec4(mix(max(lit, 0.0), paint.rgb, step(0.5, marks.z)), paint.a);
#else
  tint = baked;
#endif
#ifdef BAKED
  surface.z = 1.0;
#endif
  gl_Position = (mesh.y < 0.0 ? frame.camera : frame.cascades[int(mesh.y)]) * vec4(point, 1.0);
}}
"""

_MATERIAL = f"""{COMMON}
/* `size` is the image's width, height and last level, and its place in WRAPS.
   That is 4 more for square pixels. mipmaps.py lays out the levels. */
vec2 atlas_place(vec4 size, vec2 uv, int level) {{
  ivec2 whole = ivec2(size.xy), corner = ivec2(1);
  if (level > 0) corner += ivec2(whole.x + 2, whole.y - (whole.y >> (level - 1)) + 2 * level - 2);
  vec2 atlas = vec2(whole.x + whole.x / 2 + 4, whole.y + 2 * int(size.z) + 2);
  return (vec2(corner) + uv * vec2(whole.x >> level, whole.y >> level)) / atlas;
}}
vec4 texel_at(sampler2D image, vec4 size, vec2 uv) {{
  vec2 across = dFdx(uv) * size.xy, along = dFdy(uv) * size.xy;
  float a = dot(across, across), b = dot(along, along);
  float level = clamp(0.5 * log2(max(max(min(a, b), max(a, b) / 4.0), 1e-12)), 0.0, size.z);
  int wrap = int(size.w) % 4;
  if (size.w > 3.5 && level == 0.0) uv = (floor(uv * size.xy) + 0.5) / size.xy;
  vec2 inside = wrap == 1 ? 1.0 - abs(mod(uv, 2.0) - 1.0) : clamp(uv, 0.0, 1.0);
  if (wrap == 0) inside = fract(uv);
  vec4 fine = textureLod(image, atlas_place(size, inside, int(level)), 0.0);
  vec4 coarse = textureLod(image, atlas_place(size, inside, int(ceil(level))), 0.0);
  return wrap == 3 && inside != uv ? vec4(0.0) : mix(fine, coarse, fract(level));
}}

/* Linear in the deferred look, and otherwise as displayed. */
vec3 material_glow() {{
#if defined(EMISSION) && defined(DEFERRED)
  return glow.rgb * to_linear(texel_at(emission_image, emission_size, more_places.xy).rgb);
#elif defined(EMISSION)
  return glow.rgb * texel_at(emission_image, emission_size, more_places.xy).rgb;
#else
  return glow.rgb;
#endif
}}

/* Display values and alpha. */
vec4 material_colour() {{
  vec4 colour = vec4(base.rgb * tint.rgb, base.a);
#ifdef VERTEX_ALPHA
  colour.a *= tint.a;
#endif
#ifdef DIFFUSE
  colour.rgb *= texel_at(diffuse_image, diffuse_size, places.xy).rgb;
#endif
#ifdef TRANSPARENT
  colour.a *= texel_at(transparent_image, transparent_size, places.zw).a;
#endif
#if defined(JOINTS)
  colour.rgb = tint.rgb;
#elif !defined(DEFERRED)
  colour.rgb = min(colour.rgb + material_glow(), 1.0);
#endif
  return colour;
}}

vec3 material_normal() {{
  vec3 n = unit(facing);
#ifdef BUMP
  vec3 slope = texel_at(bump_image, bump_size, more_places.zw).xyz * 2.0 - 1.0;
  slope.xy *= mesh.w;
  vec2 across = dFdx(more_places.zw), along = dFdy(more_places.zw);
  float turn = across.x * along.y < across.y * along.x ? -1.0 : 1.0;
  vec3 u = (dFdx(point) * along.y - dFdy(point) * across.y) * turn;
  vec3 v = (dFdy(point) * across.x - dFdx(point) * along.x) * turn;
  n = unit(slope.x * unit(u - n * dot(n, u)) + slope.y * unit(v - n * dot(n, v)) + slope.z * n);
#endif
  return gl_FrontFacing == (mesh.z > 0.0) ? n : -n;
}}
"""

G_BUFFER = Program(
    _VERTEX,
    _MATERIAL
    + """
void main() {
  vec4 colour = material_colour();
  out_colour = vec4(colour.rgb, step(surface.z, 0.5));
  out_normal = vec4(material_normal(), surface.x);
  out_position = vec4(point, depth_of(point));
  out_glow = vec4(material_glow(), surface.y);
#ifdef MASK
  if (colour.a < glow.a) discard;
#endif
}
""",
    "VEC3 position, VEC3 normal, VEC4 baked, VEC4 paint, VEC3 marks, VEC2 influences, "
    "VEC4 uvs, VEC4 more_uvs",
    outputs="out_colour, out_normal, out_position, out_glow",
    varyings="VEC3 point, VEC3 facing, VEC4 tint, VEC4 places, VEC4 more_places, VEC3 surface",
    samplers="palette, weights, hues, lamps, " + ", ".join(f"{role}_image" for role in ROLES),
    # mesh: its base in the palette, the cascade or -1, -1 if it is mirrored, the bump's strength.
    # lighting: its first lamp and their count, the white level or 0 for EMI, and 1 for per channel.
    # glow: the emission, and the alpha below which it is cut out.
    constants="VEC4 mesh, VEC4 lighting, VEC4 base, VEC4 glow, "
    + ", ".join(f"VEC4 {role}_size" for role in ROLES),
    block=BLOCK,
)

SHADOW = replace(
    G_BUFFER,
    fragment=_MATERIAL
    + """
void main() {
#ifdef MASK
  if (material_colour().a < glow.a) discard;
#endif
}
""",
    outputs="",
)

TRANSPARENT = replace(
    G_BUFFER,
    fragment=f"""{_MATERIAL}{LAMP_SUM}{DAYLIGHT}
void main() {{
  vec4 colour = material_colour();
#ifdef DEFERRED
  vec3 n = material_normal();
  vec3 light = daylight(point, n, surface.y).rgb + lamp_sum(0, int(frame.lamp_count), point, n);
  light = surface.z > 0.5 ? unlit(to_linear(colour.rgb)) : to_linear(colour.rgb) * light;
  colour.rgb = fogged(light + material_glow(), point, surface.y);
#endif
  out_colour = vec4(colour.rgb * colour.a, colour.a);
}}
""",
    outputs="out_colour",
    samplers=G_BUFFER.samplers + ", sun_depths",
)
