"""Recognising a file that is not what its extension says, or is in a format that is not read, to say why."""

import re

from gwkit.io.formats.common.faults import FormatFault

FREESURFER_MARKS = b"\xff\xff\xfe", b"\xff\xff\xfd", b"\xff\xff\xff"  # triangles; quads in floats, and in integers
_FORMATS = [  # first bytes, the extensions that go with them, what they mark
    (rb"\s*ply\s", (".ply",), "a PLY file"),
    (rb"\s*(ST)?C?N?4?n?OFF[\s\d]", (".off",), "an OFF file"),
    (rb"(\s|#.*\n)*(mtllib|o|v|vn) ", (".obj",), "an OBJ file"),
    (rb"(?i)\s*solid\b.*\s+facet\s", (".stl",), "an STL file"),
    (rb"glTF", (".glb", ".gltf"), "a binary glTF file"),
    (rb'(?s)\s*\{.*"(asset|accessors|bufferViews)"\s*:', (".gltf", ".glb"), "a glTF file"),
    (rb"# \.PCD|(\s|#.*\n)*(VERSION .*\s+)?FIELDS ", (".pcd",), "a PCD file"),
    (rb"LASF", (".las", ".laz"), "a LAS file"),
    (rb"\x93NUMPY", (".npy",), "a NumPy array"),
    (rb"(?s)PK\x03\x04.{26}[ -~]+\.npy", (".npz",), "a NumPy archive"),
    (rb"ASTM-E57", (".e57",), "an E57 file"),
    (rb"# vtk DataFile", (".vtk",), "a VTK file"),
    (rb"DRACO", (".drc",), "a Draco file"),
    (rb"MATLAB \d", (".mat",), "a MATLAB file"),
]
_STRANGERS = [  # first bytes, what they mark, the remedy
    (rb"PK\x03\x04|\x1f\x8b|7z\xbc\xaf|Rar!\x1a", "a compressed archive", "unpack it first"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the real file with `git lfs pull`"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "download the raw file instead"),
    (rb"Kaydara FBX", "an FBX file", "convert it to PLY or GLB"),
]
_UNREAD = [  # extensions, what they hold, the remedy
    (".step .stp .iges .igs .brep .sldprt .3dm", "a CAD model", "export a mesh as STL, as with FreeCAD"),
    (".fbx .blend .usd .usda .usdc .usdz .3ds .abc .x3d .wrl", "a scene", "convert it to GLB or PLY, as with Blender"),
    (".nii .nrrd .nhdr .dcm .mha .mhd .mgz .vti", "a volume", "segment it and export a surface, as with 3D Slicer"),
    (".vtm .pvtp .pvtu .pvd .vtkhdf .vts", "VTK data in blocks or a grid", "save its surface as .vtp with ParaView"),
    (".ptx .ptg .fls .rcp .rcs .zfs", "a scanner's own data", "convert it to E57 or LAS with its software"),
    (".dxf .dwg .shp .msh .inp", "a drawing or a simulation's mesh", "export its surface or points as PLY"),
    (".pt .pth .pkl .h5 .hdf5 .rds", "a program's own objects", "save the vertices and faces with numpy.savez"),
    (".xlsx .xls .ods", "a workbook", "save the table as CSV"),
    (".zip .tar .tgz .7z .rar .bz2 .xz", "an archive", "unpack it first"),
]


def conversion_advice(extension: str) -> str | None:
    for extensions, kind, remedy in _UNREAD:
        if extension in extensions.split():
            return f"a {extension} file holds {kind}, which is not read; {remedy}"
    return None


def mislabelling(data: bytes, extension: str) -> FormatFault | None:
    """What `data` really is, if its first bytes contradict `extension`."""
    opening, label = data[:1024], extension[1:].upper()
    formats = [(extensions, kind) for pattern, extensions, kind in _FORMATS if re.match(pattern, opening)]
    if is_binary_stl(data):  # its title is free text, and may look like anything
        formats.insert(0, ((".stl",), "an STL file"))
    if any(extension in extensions for extensions, _ in formats) or (extension, data[:2]) == (".3mf", b"PK"):
        return None
    found = [(kind, f"rename it to end in {extensions[0]}") for extensions, kind in formats]
    found += [(kind, remedy) for pattern, kind, remedy in _STRANGERS if re.match(pattern, opening)]
    return FormatFault("byte 0", f"this is {found[0][0]}, not {label}", found[0][1]) if found else None


def is_binary_stl(data: bytes) -> bool:
    """Binary STL has no signature, but its count of triangles gives its size."""
    return len(data) > 84 and len(data) == 84 + 50 * int.from_bytes(data[80:84], "little")
