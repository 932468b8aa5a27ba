"""VTK's legacy and XML files.

Our own because VTK takes half a gigabyte and aborts the process on a false count, and meshio reads no polygonal data.
"""
