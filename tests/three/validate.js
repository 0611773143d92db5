// Usage: node validate.js MODEL.glb...
// Prints, as JSON, the errors and warnings that Khronos's validator finds in each file.
import { readFileSync } from "node:fs";
import validator from "gltf-validator";

const found = {};
for (const path of process.argv.slice(2)) {
  const { issues } = await validator.validateBytes(new Uint8Array(readFileSync(path)));
  found[path] = issues.messages.filter(({ severity }) => severity < 2);
}
console.log(JSON.stringify(found));
