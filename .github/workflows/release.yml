# Pushing a tag such as v0.2.0 tests it, then publishes a release with the zips attached.
name: Release

on:
  push:
    tags: ["v*"]

jobs:
  test:
    uses: ./.github/workflows/test.yml

  release:
    needs: test
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: scripts/build-zip --platforms
      - name: Check that the tag is the manifest's version
        run: test -f "dist/gamekiln-${GITHUB_REF_NAME#v}.zip"
      - run: |
          awk '/^## /{section++} section == 1' CHANGELOG.md > notes.md
          gh release create "$GITHUB_REF_NAME" dist/*.zip --notes-file notes.md
