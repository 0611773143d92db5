// Usage: node play.js MODEL.dae|MODEL.glb CLIP_NUMBER SECONDS...
// Loads a model with three.js and prints, as JSON, where its vertices are at each of those times.
import { readFileSync } from "node:fs";
import { JSDOM } from "jsdom";
import { AnimationMixer, DoubleSide, LoopOnce, RepeatWrapping, Vector3 } from "three";
import { ColladaLoader } from "three/addons/loaders/ColladaLoader.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const { window } = new JSDOM();
Object.assign(globalThis, { DOMParser: window.DOMParser, document: window.document });
Object.assign(globalThis, { self: globalThis, createImageBitmap: async () => ({}) });

const [path, clipNumber, ...times] = process.argv.slice(2);
const data = readFileSync(path);
const loaded = path.endsWith(".glb")
  ? await new GLTFLoader().parseAsync(new Uint8Array(data).buffer, "")
  : new ColladaLoader().parse(data.toString(), "");
const { scene } = loaded;
const animations = path.endsWith(".glb") ? loaded.animations : scene.animations;
const meshes = [];
const cameras = [];
const lights = [];
scene.traverse((object) => {
  if (object.isMesh) meshes.push(object);
  const { fov, aspect, right, top, type, intensity, distance, angle } = object;
  if (object.isCamera) cameras.push({ fov, aspect, right, top });
  if (object.isLight) lights.push({ type, intensity, distance, angle });
});

function poseAt(seconds) {
  const clip = animations[Number(clipNumber)];
  const mixer = new AnimationMixer(scene);
  if (clip) {
    const action = mixer.clipAction(clip).setLoop(LoopOnce);
    action.clampWhenFinished = true;
    action.play();
    mixer.setTime(seconds);
  }
  scene.updateMatrixWorld(true);
  const points = meshes.flatMap((mesh) =>
    Array.from({ length: mesh.geometry.attributes.position.count }, (_, index) =>
      mesh.localToWorld(mesh.getVertexPosition(index, new Vector3())).toArray(),
    ),
  );
  mixer.stopAllAction();
  return points;
}

function described(material) {
  const { name, type, vertexColors, roughness, metalness, transparent, alphaTest, map } = material;
  return {
    ...{ name, type, vertexColors, roughness, metalness, transparent, alphaTest },
    colour: material.color.toArray(),
    glow: material.emissive?.toArray().map((part) => part * material.emissiveIntensity),
    doubleSided: material.side === DoubleSide,
    normalMap: Boolean(material.normalMap),
    map: map && { repeats: map.wrapS === RepeatWrapping, channel: map.channel },
  };
}

function firstColour({ geometry: { attributes } }) {
  return attributes.color && new Vector3().fromBufferAttribute(attributes.color, 0).toArray();
}

console.log(
  JSON.stringify({
    clips: animations.map(({ name, duration }) => ({ name, duration })),
    attributes: meshes.map((mesh) => Object.keys(mesh.geometry.attributes)),
    textured: meshes.map((mesh) => [mesh.material].flat().some((material) => material.map)),
    materials: meshes.flatMap((mesh) => [mesh.material].flat().map(described)),
    colours: meshes.map(firstColour),
    morphs: meshes.map((mesh) => Object.keys(mesh.morphTargetDictionary ?? {})),
    cameras,
    lights,
    poses: times.map(Number).map(poseAt),
  }),
);
