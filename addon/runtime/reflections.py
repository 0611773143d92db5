"""Following a wet pixel's reflected ray across the picture, in GLSL."""

MARCH = """
/* A march gives the pixel that it hit, and the share of its steps that it took or one of these. */
#define TURNS_BACK -1.0
#define LEAVES -2.0
#define HIDDEN -3.0

vec2 pixel_of(vec4 clip) {
  return (clip.xy / clip.w * 0.5 + 0.5) * vec2(textureSize(positions, 0));
}
float depth_at(vec2 pixel) { return texelFetch(positions, ivec2(pixel), 0).w; }

#ifdef ORIGINAL
vec3 march(vec4 p, vec3 ray) {
  vec2 size = vec2(textureSize(positions, 0));
  vec3 at = p.xyz;
  float stride = 0.4 / frame.metres;
  for (int taken = 0; taken < 20; taken++) {
    at += ray * stride;
    stride *= 1.3;
    vec2 pixel = pixel_of(frame.camera * vec4(at, 1.0));
    if (pixel != clamp(pixel, vec2(0.0), size - 0.01)) break;
    float depth = depth_at(pixel);
    if (depth < depth_of(at)) return vec3(pixel, depth < p.w ? HIDDEN : float(taken) / 20.0);
  }
  return vec3(0.0, 0.0, LEAVES);
}
#else
#define STEPS 32
/* `line` holds depth over w, and 1 over w, at both ends: these are linear across the picture. */
float ray_depth(vec4 line, float share) {
  vec2 both = mix(line.xy, line.zw, share);
  return both.x / both.y;
}

vec3 march(vec4 p, vec3 ray) {
  vec3 wall = mix(frame.low.xyz, frame.high.xyz, step(0.0, ray));
  vec3 exits = abs(wall - p.xyz) / max(abs(ray), 1e-9);
  vec3 far = p.xyz + ray * 1.1 * min(min(exits.x, exits.y), exits.z);
  vec4 a = frame.camera * vec4(p.xyz, 1.0), b = frame.camera * vec4(far, 1.0);
  vec4 line = vec4(vec2(p.w, 1.0) / a.w, vec2(depth_of(far), 1.0) / b.w);
  vec2 start = gl_FragCoord.xy, path = pixel_of(b) - start;
  vec2 room = abs(step(0.0, path) * vec2(textureSize(positions, 0)) - start) - 0.01;
  room /= max(abs(path), 1e-9);
  float last = min(min(room.x, room.y), 1.0), first = min(2.0 / max(length(path), 1e-9), last);
  float stride = (last - first) / float(STEPS), outcome = LEAVES;
  int taken = 0;
  bool was_behind = false;
  /* A ray that slips behind something goes on, as it may come out again. */
  for (int attempt = 0; attempt < 3; attempt++) {
    bool crossed = false;
    while (taken < STEPS && !crossed) {
      float share = first + stride * float(++taken);
      bool behind = depth_at(start + path * share) < ray_depth(line, share);
      crossed = behind && !was_behind;
      was_behind = behind;
    }
    if (!crossed) break;
    float after = first + stride * float(taken), before = after - stride;
    for (int halving = 0; halving < 6; halving++) {
      float share = 0.5 * (before + after);
      if (depth_at(start + path * share) < ray_depth(line, share)) after = share;
      else before = share;
    }
    vec2 pixel = start + path * after;
    float slack = 0.02 * (ray_depth(line, after) - p.w) + 0.05 / frame.metres;
    bool is_near = ray_depth(line, max(before - 0.5 * first, 0.0)) - depth_at(pixel) < slack;
    if (is_near) return vec3(pixel, float(taken) / float(STEPS));
    outcome = HIDDEN;
  }
  return vec3(0.0, 0.0, outcome);
}
#endif

vec3 scrambled(vec3 cell) {
  vec3 h = fract(cell * vec3(0.1031, 0.1137, 0.0973));
  h += dot(h, h.yzx + 19.19);
  return fract((h.xxy + h.yzz) * h.zyx) * 2.0 - 1.0;
}
vec3 ripples(vec3 p) {
  vec3 cell = floor(p), part = smoothstep(0.0, 1.0, p - cell), sum = vec3(0.0);
  for (int corner = 0; corner < 8; corner++) {
    vec3 side = vec3(corner & 1, (corner >> 1) & 1, corner >> 2);
    vec3 share = mix(1.0 - part, part, side);
    sum += share.x * share.y * share.z * scrambled(cell + side);
  }
  return sum;
}

vec3 reflected(vec4 p, vec3 n, vec3 sight) {
  float away = length(p.xyz - frame.eye.xyz) * frame.metres;
  vec3 jitter = ripples(10.0 * frame.metres * p.xyz) * frame.ripple / max(3.0, 1.5 * away);
  vec3 ray = reflect(sight, unit(n + jitter - n * dot(n, jitter)));
  ray -= 2.0 * min(dot(ray, n), 0.0) * n;
  if (dot(ray, frame.forward.xyz) <= 0.0) return vec3(0.0, 0.0, TURNS_BACK);
  return march(p, ray);
}
"""
