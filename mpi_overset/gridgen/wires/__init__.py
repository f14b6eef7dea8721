"""From a wireframe's edges and faces to blocks.

The modules, in the order of the work:

- graph: weld the file's pieces into one graph of numbered points.
- frames: find each set of twelve edges that closes into a box.
- topology: settle which boxes are blocks, or explain why some pieces make none.
- skin: fill the blocks' faces.
- transfinite: interpolate and smooth a face or a block from its boundary.
- indexing: choose each block's i, j and k.

The words that they share:

- piece: an edge or a face, as the file gives it.
- sheet: a 2-D array of point numbers; that of an edge has one row.
- segment: two neighbouring points.
- junction: a point where three or more segments meet.
- run: a path through the graph that could be one edge of a block.
- loop: four runs that could bound one face.
- frame: twelve runs that could bound one block.
"""
