"""What the shaders share: the frame's uniforms, colour curves, lamps, the sun's shadow and fog."""

import numpy as np

from ..core.play.cameras import MOST_CASCADES, SHADOW_TEXELS
from .device import TABLE_WIDTH

NOTHING = 1e30
"""The depth of a pixel that shows no surface."""

FRAME = np.dtype(
    [
        ("camera", "f4", (4, 4)),  # matrices are transposed, as GLSL stores columns
        ("cascades", "f4", (MOST_CASCADES, 4, 4)),
        ("eye", "f4", 4),  # w is 1 with perspective
        ("forward", "f4", 4),
        ("up", "f4", 4),
        ("low", "f4", 4),  # of a box around the model
        ("high", "f4", 4),
        ("marker", "f4", 4),  # w is its radius
        ("ambient", "f4", 4),
        ("sun", "f4", 4),  # toward it
        ("sunlight", "f4", 4),
        ("metres", "f4"),
        ("cascade_count", "f4"),
        ("lamp_count", "f4"),
        ("fog", "f4"),
        ("haze", "f4"),
        ("ripple", "f4"),
        ("white", "f4"),
        ("per_channel", "f4"),
    ]
)
_DECLARATIONS = {(): "float {}", (4,): "vec4 {}", (4, 4): "mat4 {}"}
BLOCK = "struct Frame {{ {}; }};".format(
    "; ".join(
        _DECLARATIONS.get(FRAME[name].shape, f"mat4 {{}}[{MOST_CASCADES}]").format(name)
        for name in FRAME.names or ()
    )
)

COLOUR = """
vec3 to_linear(vec3 c) {
  return mix(c / 12.92, pow((max(c, 0.0) + 0.055) / 1.055, vec3(2.4)), step(0.04045, c));
}
vec3 to_display(vec3 c) {
  return mix(c * 12.92, 1.055 * pow(max(c, 1e-9), vec3(1.0 / 2.4)) - 0.055, step(0.0031308, c));
}
vec3 level_of(vec3 c, float per_channel) {
  return mix(vec3(dot(c, vec3(0.2126, 0.7152, 0.0722))), c, per_channel);
}
vec3 reinhard(vec3 c, float white, float per_channel) {
  c = max(c, 0.0);
  vec3 level = level_of(c, per_channel);
  return min(c * (1.0 + level / (white * white)) / (1.0 + level), 1.0);
}
"""

COMMON = f"""
#define row(table, n) texelFetch(table, ivec2((n) % {TABLE_WIDTH}, (n) / {TABLE_WIDTH}), 0)
#define NOTHING {NOTHING / 2}
{COLOUR}
vec3 unit(vec3 v) {{ return v * inversesqrt(max(dot(v, v), 1e-36)); }}
float depth_of(vec3 p) {{ return dot(p - frame.eye.xyz, frame.forward.xyz); }}
vec3 sight_to(vec3 p) {{ return frame.eye.w > 0.5 ? unit(p - frame.eye.xyz) : frame.forward.xyz; }}
float fade(float value, float full, float gone) {{
  return clamp((gone - value) / max(gone - full, 1e-12), 0.0, 1.0);
}}

/* How much of a lamp falls on a surface. Its arguments are the texels of a LAMP_ROW. */
float falling(vec4 place, vec4 axis, float far, vec2 cone, vec3 p, vec3 n) {{
  if (place.w < 0.5) return 1.0;
  if (place.w < 1.5) return max(dot(n, axis.xyz), 0.0);
  vec3 toward = place.xyz - p;
  float span = max(length(toward), 1e-18);
  float share = max(dot(n, toward), 0.0) / span * fade(span, axis.w, far);
  if (place.w < 2.5) return share;
  return share * fade(acos(clamp(dot(axis.xyz, toward) / span, 0.0, 1.0)), cone.x, cone.y);
}}

/* The light that `reinhard` turns into this linear colour: what keeps an unlit colour as it is. */
vec3 unlit(vec3 c) {{
  vec3 level = max(level_of(c, frame.per_channel), 1e-9), dark = 1.0 - level;
  return c * 2.0 / (dark + sqrt(dark * dark + 4.0 * level / (frame.white * frame.white)));
}}

float fog_at(vec3 p) {{ return smoothstep(0.25 * frame.fog, frame.fog, depth_of(p)); }}
vec3 fogged(vec3 light, vec3 p, float sky) {{
  return mix(light, mix(0.15 * frame.ambient.rgb, vec3(0.9, 1.1, 1.5), sky), fog_at(p));
}}
"""

LAMP_SUM = """
vec3 lamp_sum(int first, int count, vec3 p, vec3 n) {
  vec3 total = vec3(0.0);
  for (int at = 4 * first; at < 4 * (first + count); at += 4) {
    vec4 place = row(lamps, at), axis = row(lamps, at + 1), shine = row(lamps, at + 2);
    total += shine.rgb * falling(place, axis, shine.w, row(lamps, at + 3).xy, p, n);
  }
  return total;
}
"""

DAYLIGHT = f"""
float sunlit(vec3 p, vec3 n) {{
  int chosen = -1;
  vec3 at = vec3(0.0);
  for (int cascade = int(frame.cascade_count) - 1; cascade >= 0; cascade--) {{
    mat4 matrix = frame.cascades[cascade];
    float texel = 2.0 / {SHADOW_TEXELS}.0 / length(vec3(matrix[0].x, matrix[1].x, matrix[2].x));
    vec3 seen = (matrix * vec4(p + (2.0 * n + frame.sun.xyz) * texel, 1.0)).xyz;
    if (max(abs(seen.x), abs(seen.y)) < 0.99) {{
      chosen = cascade;
      at = seen * 0.5 + 0.5;
    }}
  }}
  if (chosen < 0) return 1.0;
  vec2 place = (at.xy + vec2(float(chosen), 0.0)) * {SHADOW_TEXELS}.0, part = fract(place);
  float lit = 0.0;
  for (int y = -1; y <= 1; y++) {{
    for (int x = -1; x <= 1; x++) {{
      vec2 share = clamp(1.5 - abs(vec2(x, y) + 0.5 - part), 0.0, 1.0) / 2.0;
      float nearest = texelFetch(sun_depths, ivec2(place) + ivec2(x, y), 0).r;
      lit += share.x * share.y * step(at.z, nearest);
    }}
  }}
  return lit;
}}

/* Ambient light and the sun's, and how much of the sun is seen. */
vec4 daylight(vec3 p, vec3 n, float sky) {{
  float facing = dot(n, frame.sun.xyz);
  float lit = frame.cascade_count < 0.5 ? 1.0 : facing > 0.0 ? sunlit(p, n) : 0.0;
  vec3 ambient = frame.ambient.rgb * mix(0.25, 1.0, sky);
  return vec4(ambient + frame.sunlight.rgb * max(facing, 0.0) * lit, lit);
}}
"""
