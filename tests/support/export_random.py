"""Seeded random scenes, made only of what linear skinning and node motion can carry."""

import random

import bpy
from mathutils import Euler, Matrix

from support import export_scenes as build

NAMES = ("Bone", "arm.L", "arm.L.001", "Right knee", "3 <&> \"'", "épaule", "肩", "a:b", "Armature")
EASINGS = ("BEZIER", "BEZIER", "LINEAR", "CONSTANT", "BOUNCE", "BACK")


class RandomScene:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.scene = bpy.context.scene
        self.objects, self.rigs = [], []
        scene, pick = self.scene, self.random.choice
        scene.frame_start = pick([0, 1, 5, 300])
        scene.frame_end = scene.frame_start + pick([3, 8, 15])
        scene.render.fps, scene.render.fps_base = pick([(24, 1), (30, 1.001), (60, 1)])
        scene.unit_settings.scale_length = pick([1, 1, 0.01, 3])
        root = build.link("World", scale=[pick([1, 1, 1, 0.001, 1000])] * 3)
        self.objects.append(root)
        self.place(build.box("Anchor"))
        makers = [self.character, self.character, self.prop, self.prop, self.empty]
        for _ in range(self.random.randint(2, 5)):
            pick([*makers, self.crowd, self.text])()
        for obj in self.objects:
            if obj.type != "MESH" and self.chance(0.15):
                obj.hide_set(True) if self.chance(0.5) else setattr(obj, "hide_viewport", True)

    def chance(self, share):
        return self.random.random() < share

    def vector(self, size):
        return [self.random.uniform(-size, size) for _ in range(3)]

    def scale(self):
        scale = [self.random.uniform(0.5, 1.6) for _ in range(3)]
        if self.chance(0.5):
            scale = scale[:1] * 3
        if self.chance(0.15):
            scale[self.random.randrange(3)] *= -1
        return scale

    def animate(self, target, share):
        first, last = self.scene.frame_start, self.scene.frame_end
        values = {"location": lambda: self.vector(0.6), "rotation_euler": lambda: self.vector(1.5)}
        for path, value in {**values, "scale": self.scale}.items():
            if self.chance(share / 2 if path == "scale" else share):
                frames = self.random.sample(range(first - 1, last + 2), self.random.randint(1, 3))
                keys = {frame: value() for frame in frames}
                if path == "scale" and len(keys) > 1 and self.chance(0.2):
                    keys[frames[0]] = self.random.choice([(0, 0, 0), (1, 0, 1)])
                build.key(target, path, keys, self.random.choice(EASINGS))
            elif self.chance(0.3):
                setattr(target, path, value())

    def place(self, obj):
        obj.parent = self.random.choice(self.objects)
        if obj.parent.type == "ARMATURE" and self.chance(0.7):
            obj.parent_type = "BONE"
            obj.parent_bone = self.random.choice(obj.parent.data.bones.keys())
        if self.chance(0.3):
            turn = Euler(self.vector(2))
            obj.matrix_parent_inverse = Matrix.LocRotScale(self.vector(1), turn, self.scale())
        if obj.name != "Anchor":
            self.animate(obj, 0.4)
        if self.chance(0.15) and len(self.objects) > 1:
            kind = self.random.choice(["COPY_ROTATION", "DAMPED_TRACK", "COPY_LOCATION"])
            constraint = obj.constraints.new(kind)
            constraint.target, constraint.influence = self.random.choice(self.objects[1:]), 0.7
        self.objects.append(obj)
        return obj

    def name(self):
        return self.random.choice(NAMES)

    def empty(self):
        self.place(build.link(self.name()))

    def prop(self):
        obj = self.place(build.box(self.name()))
        if self.chance(0.3):
            obj.modifiers.new("Generated", self.random.choice(["SUBSURF", "ARRAY", "BEVEL"]))
        if obj.animation_data and self.chance(0.3):
            build.put_away(obj, "Strip", in_nla=True)

    def text(self):
        data = bpy.data.curves.new("Text", "FONT")
        data.body, data.resolution_u = "Hi", 1
        self.place(build.link(self.name(), data))

    def armature(self):
        rig = build.rig(self.name(), self.random.sample(NAMES, self.random.randint(1, 4)))
        for bone in rig.pose.bones:
            self.animate(bone, 0.5)
            bone.bone.use_deform = self.chance(0.85)
            bone.bone.use_inherit_rotation = self.chance(0.85)
            bone.bone.inherit_scale = self.random.choice(["FULL", "FULL", "NONE", "ALIGNED"])
            bone.bone.envelope_distance = self.random.uniform(0.2, 0.8)
        return rig

    def character(self):
        rig = self.place(self.armature())
        body = build.tube(self.name(), rings=5)
        if self.chance(0.2):
            body.modifiers.new("Smooth", "SUBSURF")
        modifier = build.skin(body, rig, self.random.uniform(0.4, 1.4), self.random.uniform(0.3, 1))
        modifier.use_bone_envelopes = self.chance(0.2)
        modifier.use_vertex_groups = self.chance(0.9)
        if self.rigs and self.chance(0.4):
            modifier = build.skin(body, self.random.choice(self.rigs), parent=False)
            modifier.use_multi_modifier = self.chance(0.5)
        if self.chance(0.3):
            mask = body.vertex_groups.new(name="Mask")
            mask.add(range(10), 0.6, "REPLACE")
            modifier.vertex_group, modifier.invert_vertex_group = "Mask", self.chance(0.5)
        if self.chance(0.3):
            self.place(body)
        elif self.chance(0.4):
            body.location, body.scale = self.vector(0.5), self.scale()
        self.rigs.append(rig)

    def crowd(self):
        """A collection with a character and a prop, placed twice."""
        rig, body, prop = self.armature(), build.tube(rings=3), build.box(self.name())
        build.skin(body, rig)
        prop.parent = rig
        self.animate(prop, 0.5)
        collection = bpy.data.collections.new("Crowd")
        for obj in (rig, body, prop):
            self.scene.collection.objects.unlink(obj)
            collection.objects.link(obj)
        collection.instance_offset = self.vector(1)
        for _ in range(2):
            placing = build.link(
                "Extra", instance_type="COLLECTION", instance_collection=collection
            )
            self.place(placing)
