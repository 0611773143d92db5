"""The joints of Second Life's avatar, after the viewer's avatar_skeleton.xml and avatar_lad.xml.

X is forward, Y is left and Z is up. No bone is turned at rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

# Each line is a parent, then a chain: a name and its offset from the one before, in millimetres.
# A line with a * holds for the left, and mirrored for the right.
_BONES = """
- mPelvis 0 0 1067 mSpine1 0 0 84 mSpine2 0 0 -84 mTorso 0 0 84 mSpine3 -15 0 205
mSpine3 mSpine4 15 0 -205 mChest -15 0 205 mNeck -10 0 251 mHead 0 0 76 mSkull 0 0 79
mChest mCollar* -21 85 165 mShoulder* 0 79 0 mElbow* 0 248 0 mWrist* 0 205 0
mWrist* mHandThumb1* 31 26 4 mHandThumb2* 28 32 -1 mHandThumb3* 23 31 -1
mWrist* mHandIndex1* 38 97 15 mHandIndex2* 17 36 -6 mHandIndex3* 14 32 -6
mWrist* mHandMiddle1* 13 101 15 mHandMiddle2* -1 40 -6 mHandMiddle3* -1 49 -8
mWrist* mHandRing1* -10 99 9 mHandRing2* -13 38 -8 mHandRing3* -13 40 -9
mWrist* mHandPinky1* -31 95 3 mHandPinky2* -24 25 -6 mHandPinky3* -15 18 -4
mPelvis mHipLeft 34 127 -41 mKneeLeft -1 -46 -491 mAnkleLeft -29 1 -468
mPelvis mHipRight 34 -129 -41 mKneeRight -1 49 -491 mAnkleRight -29 0 -468
mAnkle* mFoot* 112 0 -61 mToe* 109 0 0
mPelvis mGroin 64 0 -97
mPelvis mTail1 -116 0 47 mTail2 -197 0 0 mTail3 -168 0 0 mTail4 -142 0 0 mTail5 -112 0 0
mTail5 mTail6 -94 0 0
mPelvis mHindLimbsRoot -200 0 84 mHindLimb1* -204 129 -125 mHindLimb2* 2 -46 -491
mHindLimb2* mHindLimb3* -30 -3 -468 mHindLimb4* 112 0 -61
mChest mWingsRoot -14 0 0 mWing1* -99 105 181 mWing2* -168 169 67 mWing3* -181 183 0
mWing3* mWing4* -171 173 0
mWing3* mWing4Fan* -171 173 0
mHead mEye* 98 36 79
mHead mFaceRoot 25 0 45 mFaceEar1* 0 80 2 mFaceEar2* -19 18 25
mFaceRoot mFaceEyeAlt* 73 36 34
mFaceRoot mFaceEyeLidUpper* 73 36 34
mFaceRoot mFaceEyeLidLower* 73 36 34
mFaceRoot mFaceEyecornerInner* 75 17 32
mFaceRoot mFaceEyebrowOuter* 64 51 48
mFaceRoot mFaceEyebrowCenter* 70 43 56
mFaceRoot mFaceEyebrowInner* 75 22 51
mFaceRoot mFaceForehead* 61 35 83
mFaceRoot mFaceForeheadCenter 69 0 65
mFaceRoot mFaceNose* 86 15 -4
mFaceRoot mFaceNoseCenter 102 0 0
mFaceRoot mFaceNoseBase 94 0 -16
mFaceRoot mFaceNoseBridge 91 0 20
mFaceRoot mFaceCheekUpper* 70 34 -5
mFaceRoot mFaceCheekLower* 50 34 -31
mFaceRoot mFaceJawShaper 0 0 0
mFaceRoot mFaceJaw -1 0 -15 mFaceChin 74 0 -54
mFaceJaw mFaceTeethLower 21 0 -39 mFaceTongueBase 39 0 5 mFaceTongueTip 22 0 7
mFaceTeethLower mFaceLipLower* 45 0 0
mFaceTeethLower mFaceLipLowerCenter 45 0 0
mFaceRoot mFaceTeethUpper 20 0 -30 mFaceLipCorner* 28 -19 -10
mFaceTeethUpper mFaceLipUpper* 45 0 -3
mFaceTeethUpper mFaceLipUpperCenter 45 0 -3
"""
# Collision volumes: parent, name, offset, degrees about X then Y then Z, and scale in thousandths.
_VOLUMES = """
mPelvis PELVIS -10 0 -20 0 8 0 120 160 170
mPelvis BUTT -60 0 -100 0 0 0 100 100 100
mTorso BELLY 28 0 40 0 8 0 90 130 150
mTorso LOWER_BACK 0 0 23 0 0 0 90 130 150
mTorso #_HANDLE 0 100 58 0 0 0 50 50 50
mChest CHEST 28 0 70 0 -10 0 110 150 200
mChest UPPER_BACK 0 0 17 0 0 0 90 130 150
mChest #_PEC 119 82 42 0 4.29 0 50 50 50
mNeck NECK 0 0 20 0 0 0 50 60 80
mHead HEAD 20 0 70 0 0 0 110 90 120
mCollar* @_CLAVICLE 20 0 20 0 0 0 70 140 50
mShoulder* @_UPPER_ARM 0 120 10 -5 0 0 50 170 50
mElbow* @_LOWER_ARM 0 100 0 -3 0 0 40 140 40
mWrist* @_HAND 10 50 0 -3 0 -10 50 80 30
mHip* @_UPPER_LEG -20 -50 -220 0 0 0 90 90 320
mKnee* @_LOWER_LEG -20 0 -200 0 0 0 60 60 250
mAnkle* @_FOOT 77 0 -41 0 10 0 130 50 50
"""
_ALIASES = """
hip mPelvis abdomen mTorso chest mChest neck mNeck head mHead figureHair mSkull
~Collar mCollar* ~Shldr mShoulder* ~ForeArm mElbow* ~Hand mWrist*
~Thigh mHip* ~Shin mKnee* ~Foot mAnkle*
"""
_ATTACHMENT_POINTS = """
Avatar_Center Pelvis Groin Stomach Spine Chest Neck Skull Chin Jaw Mouth Tongue Nose
*_Ear *_Eyeball Alt_*_Ear Alt_*_Eye *_Pec *_Shoulder @_Upper_Arm @_Forearm *_Hand *_Ring_Finger
*_Hip @_Upper_Leg @_Lower_Leg *_Foot *_Hind_Foot *_Wing Tail_Base Tail_Tip
Center Center_2 Top Bottom Top_* Bottom_*
"""


@dataclass(frozen=True, eq=False)
class Joint:
    parent: str | None
    matrix: np.ndarray
    """Relative to its parent, in metres."""


def _both_sides(table: str) -> Iterator[tuple[list[str], int]]:
    """Each line's words for the left and then the right, and the sign of Y on that side."""
    for line in table.strip().splitlines():
        for side, sign in (("Left", 1), ("Right", -1)):
            spellings = {"*": side, "#": side.upper(), "@": side[0], "~": side[0].lower()}
            text = line.translate(str.maketrans(spellings))
            if sign > 0 or text != line:
                yield text.split(), sign


def _matrix(sign: int, numbers: list[str]) -> np.ndarray:
    """An offset, and for a volume its turn and scale."""
    offset, *shape = np.array(numbers, float).reshape(-1, 3)
    matrix, mirror = np.eye(4), np.diag([1, sign, 1, 1])
    if shape:
        matrix[:3, :3] = np.diag(shape[1] / 1000)
        for angle, plane in zip(np.radians(shape[0]), ([1, 2], [2, 0], [0, 1]), strict=True):
            cos, sin = np.cos(angle), np.sin(angle)
            matrix[plane] = np.array([[cos, -sin], [sin, cos]]) @ matrix[plane]
    matrix[:3, 3] = offset / 1000
    return mirror @ matrix @ mirror


@cache
def skeleton() -> dict[str, Joint]:
    """The bones and the collision volumes, parents first."""
    joints = {}
    for (above, *chain), sign in _both_sides(_BONES):
        parent = above.strip("-") or None
        for start in range(0, len(chain), 4):
            name, *offset = chain[start : start + 4]
            joints[name], parent = Joint(parent, _matrix(sign, offset)), name
    for (above, name, *numbers), sign in _both_sides(_VOLUMES):
        joints[name] = Joint(above, _matrix(sign, numbers))
    return joints


@cache
def known_names() -> dict[str, str]:
    """Every name that the uploader takes, and the joint or attachment point that it means."""
    names = {name: name for name in skeleton()}
    names |= {f"avatar_{name}": name for name in skeleton() if name.startswith("m")}
    for words, _ in _both_sides(_ALIASES):
        names.update(zip(words[::2], words[1::2], strict=True))
    return names | {name: name for words, _ in _both_sides(_ATTACHMENT_POINTS) for name in words}
