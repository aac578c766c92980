"""The kinds of file that hold a finished animation which only Blender's importers read."""

IMPORTED_SUFFIXES = (".fbx", ".glb", ".gltf", ".vrma")
