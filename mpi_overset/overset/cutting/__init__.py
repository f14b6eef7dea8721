"""Hole cutting: the walls, the bodies that they make, and the points inside those.

Terms
-----
facet     One cell face on a wall, or on any other boundary that cuts holes. Its front faces the flow.
sheet     Facets that are joined node to node. A closed sheet encloses a solid by itself; any other is open.
version   Where two grids overlap on a wall, each has its own facets for it: two versions of one wall.
slack     How far from a facet another version of its wall may lie. It grows with the wall's curvature.
sliver    The thin space between two versions of a wall. It is flow to one grid and solid to the other.
rim       An edge at which a sheet ends, other than on a symmetry plane or a periodic face.
lip       A rim at a convex edge of the solid, where another sheet takes over: a step, or a sharp trailing edge.
crack     The opening between sheets that are meant to meet: the sum of their slacks, or more at a curved lip.
gap       An opening in the walls that is wider than a crack. The user is told of it.
body      Sheets that close each other's rims. Each body is tested alone.
junction  A place where the sheets of a body cross, touch or part.
exposed   Said of a facet that has the flow in front of it.
buried    Said of a facet that has another part of its body in front of it, as a fuselage has under a wing's root.
own       Said of the walls of the block being cut, and of the blocks that are matched to it. Others are foreign.

Files
-----
Once for a grid system, `walls` welds the facets into sheets (`surface`), links those into `bodies` and finds their
`junctions`; `burial` tells the buried facets from the exposed, and `gaps` reports where the walls do not close.
`curves` widens the slacks and cracks at curves that a grid does not resolve.

For each block, `cut_task` asks `cutters` for the bodies near it, each as a `cutter`, and `holes` blanks its points.
`inside` decides one point. Near a junction it moves to a clear `viewpoint` and follows lines of `sight` from there.
`piercing` finds the cells that a wall enters between their edges.
`own_wall` keeps a block from being cut by its own wall. `manual` and `symmetry` make the other holes.

All of them search the facets through `facet_queries`.
"""
