// Usage: node play.js MODEL.dae CLIP_NUMBER SECONDS...
// Loads a model with three.js and prints, as JSON, where its vertices are at each of those times.
import { readFileSync } from "node:fs";
import { JSDOM } from "jsdom";
import { AnimationMixer, LoopOnce, Vector3 } from "three";
import { ColladaLoader } from "three/addons/loaders/ColladaLoader.js";

const { window } = new JSDOM();
Object.assign(globalThis, { DOMParser: window.DOMParser, document: window.document });

const [path, clipNumber, ...times] = process.argv.slice(2);
const { scene } = new ColladaLoader().parse(readFileSync(path, "utf8"), "");
const meshes = [];
const cameras = [];
scene.traverse((object) => {
  if (object.isMesh) meshes.push(object);
  if (object.isCamera) cameras.push({ fov: object.fov, aspect: object.aspect });
});

function poseAt(seconds) {
  const clip = scene.animations[Number(clipNumber)];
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

console.log(
  JSON.stringify({
    clips: scene.animations.map(({ name, duration }) => ({ name, duration })),
    attributes: meshes.map((mesh) => Object.keys(mesh.geometry.attributes)),
    textured: meshes.map((mesh) => [mesh.material].flat().some((material) => material.map)),
    cameras,
    poses: times.map(Number).map(poseAt),
  }),
);
