// Prints what Assimp loads from a file as JSON, for assimp.py. Names are lists of their bytes.

#include <assimp/Importer.hpp>
#include <assimp/postprocess.h>
#include <assimp/scene.h>
#include <iostream>

using std::cout;

template <class Print> void list(unsigned count, Print print) {
    cout << '[';
    for (unsigned i = 0; i < count; i++) cout << (i ? "," : ""), print(i);
    cout << ']';
}
template <class Print> void field(const char *key, unsigned count, Print print) {
    cout << ",\"" << key << "\":";
    list(count, print);
}
void row(std::initializer_list<double> values) {
    list(values.size(), [&](unsigned i) { cout << values.begin()[i]; });
}
void named(const aiString &name) {
    cout << "{\"name\":";
    list(name.length, [&](unsigned i) { cout << (name.data[i] & 255); });
}
void vectors(const char *key, const aiVector3D *v, unsigned count) {
    field(key, v ? count : 0, [&](unsigned i) { row({v[i].x, v[i].y, v[i].z}); });
}
void matrix(const aiMatrix4x4 &m) {
    field("matrix", 16, [&](unsigned i) { cout << m[i / 4][i % 4]; });
}
void keys(const char *key, const aiVectorKey *k, unsigned count) {
    field(key, count, [&](unsigned i) { row({k[i].mTime, k[i].mValue.x, k[i].mValue.y, k[i].mValue.z}); });
}

void node(const aiNode *n) {
    named(n->mName), matrix(n->mTransformation);
    field("meshes", n->mNumMeshes, [&](unsigned i) { cout << n->mMeshes[i]; });
    field("children", n->mNumChildren, [&](unsigned i) { node(n->mChildren[i]); });
    cout << '}';
}

void mesh(const aiMesh *m) {
    unsigned count = m->mNumVertices;
    named(m->mName), vectors("positions", m->mVertices, count), vectors("normals", m->mNormals, count);
    vectors("uvs", m->mTextureCoords[0], count);
    field("colors", m->mColors[0] ? count : 0, [&](unsigned i) {
        auto c = m->mColors[0][i];
        row({c.r, c.g, c.b, c.a});
    });
    field("faces", m->mNumFaces, [&](unsigned i) {
        auto &face = m->mFaces[i];
        list(face.mNumIndices == 3 ? 3 : 0, [&](unsigned j) { cout << face.mIndices[j]; });
    });
    field("bones", m->mNumBones, [&](unsigned i) {
        auto *b = m->mBones[i];
        named(b->mName), matrix(b->mOffsetMatrix);
        field("weights", b->mNumWeights, [&](unsigned j) {
            row({double(b->mWeights[j].mVertexId), b->mWeights[j].mWeight});
        });
        cout << '}';
    });
    field("morphs", m->mNumAnimMeshes, [&](unsigned i) {
        auto *target = m->mAnimMeshes[i];
        named(target->mName), vectors("positions", target->mVertices, target->mNumVertices);
        cout << ",\"weight\":" << target->mWeight << '}';
    });
    cout << '}';
}

void animation(const aiAnimation *a) {
    named(a->mName);
    cout << ",\"ticks_per_second\":" << a->mTicksPerSecond << ",\"duration\":" << a->mDuration;
    field("channels", a->mNumChannels, [&](unsigned i) {
        auto *c = a->mChannels[i];
        named(c->mNodeName), keys("translation", c->mPositionKeys, c->mNumPositionKeys);
        keys("scale", c->mScalingKeys, c->mNumScalingKeys);
        field("rotation", c->mNumRotationKeys, [&](unsigned j) {
            auto k = c->mRotationKeys[j];
            row({k.mTime, k.mValue.w, k.mValue.x, k.mValue.y, k.mValue.z});
        });
        cout << '}';
    });
    field("morph_channels", a->mNumMorphMeshChannels, [&](unsigned i) {
        auto *c = a->mMorphMeshChannels[i];
        named(c->mName);
        field("keys", c->mNumKeys, [&](unsigned j) {
            auto &k = c->mKeys[j];
            list(k.mNumValuesAndWeights + 1, [&](unsigned n) { cout << (n ? k.mWeights[n - 1] : k.mTime); });
        });
        cout << '}';
    });
    cout << '}';
}

int main(int, char **words) {
    Assimp::Importer importer;
    auto *s = importer.ReadFile(words[1], aiProcess_Triangulate | aiProcess_ValidateDataStructure);
    if (!s) return std::cerr << importer.GetErrorString(), 1;
    std::ios::sync_with_stdio(false);
    cout.precision(10);
    cout << "{\"root\":", node(s->mRootNode);
    field("meshes", s->mNumMeshes, [&](unsigned i) { mesh(s->mMeshes[i]); });
    field("animations", s->mNumAnimations, [&](unsigned i) { animation(s->mAnimations[i]); });
    cout << '}';
}
