"""The shaders that work on the G-buffer's pixels: light, combining, reflections and the views.

The G-buffer is `colours` (display values; 1 if lamps light it), `normals` (and wetness),
`positions` (and depth) and `glows` (linear emission; and sky light).
"""

from .device import Program
from .glsl import BLOCK, COMMON, DAYLIGHT
from .reflections import MARCH

_HERE = f"""{COMMON}
#define here(buffer) texelFetch(buffer, ivec2(gl_FragCoord.xy), 0)
"""


def _whole_screen(fragment: str, samplers: str, outputs: str = "result") -> Program:
    vertex = "void main() { gl_Position = vec4(corner, 0.0, 1.0); }"
    return Program(vertex, _HERE + fragment, "VEC2 corner", outputs, "", samplers, block=BLOCK)


SUN = _whole_screen(
    DAYLIGHT
    + """
void main() {
  vec4 p = here(positions);
  light = p.w > NOTHING ? vec4(0.0) : daylight(p.xyz, here(normals).xyz, here(glows).a);
  sheen = vec4(0.0);
}
""",
    "positions, normals, glows, sun_depths",
    "light, sheen",
)

LAMP_TEXELS = ("lamp_place", "lamp_axis", "lamp_shine", "lamp_cone")
LAMPS = Program(
    """
void main() {
  place = lamp_place;
  axis = lamp_axis;
  shine = lamp_shine;
  cone = lamp_cone;
  gl_Position = vec4(corner, 0.0, 1.0);
}
""",
    _HERE
    + """
/* The light that the air scatters toward the eye: the integral of an inverse square along the
   line of sight, fading out before the lamp's reach. */
float halo(vec3 p, vec3 sight) {
  float seen = length(p - frame.eye.xyz), along = seen - dot(p - place.xyz, sight);
  float miss = length(p + sight * (along - seen) - place.xyz) + 0.01 * shine.w;
  float rim = fade(length(vec2(miss, max(max(-along, along - seen), 0.0))), 0.0, shine.w);
  return (atan((seen - along) / miss) + atan(along / miss)) / miss * 0.01 * shine.w * rim * rim;
}

void main() {
  vec4 p = here(positions), n = here(normals);
  if (p.w > NOTHING) discard;
#ifndef HAZE
  if (place.w > 1.5 && length(place.xyz - p.xyz) > shine.w) discard;
#endif
  float share = falling(place, axis, shine.w, cone.xy, p.xyz, n.xyz);
  vec3 sight = sight_to(p.xyz), toward = place.w < 1.5 ? axis.xyz : unit(place.xyz - p.xyz);
  float glint = n.w * share * pow(max(dot(n.xyz, unit(toward - sight)), 1e-3), 90.0);
#ifdef HAZE
  if (abs(place.w - 2.0) < 0.5) glint += frame.haze * halo(p.xyz, sight);
#endif
  light = vec4(shine.rgb * share, 0.0);
  sheen = vec4(shine.rgb * glint, 0.0);
}
""",
    ", VEC4 ".join(("VEC2 corner", *LAMP_TEXELS)),
    "light, sheen",
    "VEC4 place, VEC4 axis, VEC4 shine, VEC4 cone",
    "positions, normals",
    block=BLOCK,
)

COMBINE = _whole_screen(
    """
void main() {
  vec4 p = here(positions), colour = here(colours);
  vec3 shown = colour.rgb;
  float from_marker = length(p.xyz - frame.marker.xyz) / frame.marker.w;
#ifdef DEFERRED
  vec4 glow = here(glows);
  shown = to_linear(shown);
  shown = (colour.a > 0.5 ? shown * here(lights).rgb : unlit(shown)) + glow.rgb;
#endif
#ifdef BLOB
  float level = smoothstep(0.5, 0.8, dot(here(normals).xyz, frame.up.xyz));
  shown *= 1.0 - 0.7 * level * (1.0 - smoothstep(0.3, 1.0, from_marker));
#endif
#ifdef RING
  shown = mix(shown, vec3(1.0, 0.05, 0.05), 1.0 - smoothstep(0.06, 0.1, abs(from_marker - 0.9)));
#endif
#ifdef DEFERRED
  shown = fogged(shown, p.xyz, glow.a) + here(sheens).rgb;
#endif
  result = p.w > NOTHING ? vec4(0.0) : vec4(shown, 1.0);
}
""",
    "colours, normals, positions, glows, lights, sheens",
)

FINISH = _whole_screen(
    MARCH
    + """
vec3 calibration(float outcome) {
  if (outcome == TURNS_BACK) return vec3(1.0);
  if (outcome == LEAVES) return vec3(0.0);
  if (outcome == HIDDEN) return vec3(1.0, 1.0, 0.0);
  return clamp(1.0 - abs(2.0 * outcome - vec3(0.0, 1.0, 2.0)), 0.0, 1.0);
}

void main() {
  vec4 p = here(positions), n = here(normals), shown = here(combined), over = here(transparents);
  vec3 sight = sight_to(p.xyz), hit = vec3(0.0, 0.0, LEAVES);
  float grazing = 1.0 - abs(dot(sight, n.xyz)), weight = grazing * grazing - 0.38;
  bool is_wet = n.w > 0.0 && p.w < NOTHING;
#ifdef CALIBRATION
  if (is_wet) hit = reflected(p, n.xyz, sight);
#elif defined(WET)
  if (is_wet && weight >= 0.05) hit = reflected(p, n.xyz, sight);
#endif
  if (hit.z >= 0.0) {
#ifdef DEFERRED
    weight *= 1.0 - fog_at(p.xyz);
#endif
    shown.rgb = mix(shown.rgb, texelFetch(combined, ivec2(hit.xy), 0).rgb, max(weight, 0.0) * n.w);
  }
  shown.rgb = shown.rgb * (1.0 - over.a) + over.rgb;
#ifdef DEFERRED
  shown.rgb = to_display(reinhard(shown.rgb, frame.white, frame.per_channel));
#endif
#ifdef CALIBRATION
  if (is_wet) shown.rgb = calibration(hit.z);
#endif
  result = vec4(shown.rgb, shown.a + over.a > 0.0 ? 1.0 : 0.0);
}
""",
    "normals, positions, combined, transparents",
)

BUFFER = _whole_screen(
    """
/* RAW keeps a buffer's own numbers. Otherwise they are brought between 0 and 1. */
void main() {
  vec4 p = here(positions);
  vec3 raw = here(colours).rgb, shown = raw, span = max(frame.high.xyz - frame.low.xyz, 1e-12);
  bool is_drawn = p.w < NOTHING;
#if defined(NORMAL)
  raw = here(normals).xyz;
  shown = raw * 0.5 + 0.5;
#elif defined(POSITION)
  raw = p.xyz;
  shown = (raw - frame.low.xyz) / span;
#elif defined(DEPTH)
  float middle = depth_of(frame.low.xyz + 0.5 * span);
  float reach = 0.5 * dot(span, abs(frame.forward.xyz));
  float nearest = frame.eye.w > 0.5 ? max(middle - reach, 0.0) : middle - reach;
  raw = vec3(p.w);
  shown = vec3(fade(p.w, nearest, middle + reach));
#elif defined(LIGHT)
  raw = here(lights).rgb;
  shown = to_display(reinhard(raw, frame.white, frame.per_channel));
#elif defined(SHADOW)
  raw = shown = here(lights).aaa;
#elif defined(TRANSPARENT)
  raw = shown = here(transparents).rgb;
  is_drawn = here(transparents).a > 0.0;
#ifdef DEFERRED
  shown = to_display(reinhard(raw, frame.white, frame.per_channel));
#endif
#endif
#ifdef RAW
  shown = raw;
#endif
  result = is_drawn ? vec4(shown, 1.0) : vec4(0.0);
}
""",
    "colours, normals, positions, lights, transparents",
)
