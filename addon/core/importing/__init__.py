"""From a model to objects, bones and keys that Blender can hold."""
