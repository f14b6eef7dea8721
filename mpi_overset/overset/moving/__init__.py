"""Connectivity of grids that move rigidly.

A *frame* is a set of blocks that move together: the ground's, or one body's. Its own axes are those of the grid as the
user gave it, so whatever is built from the given nodes serves at every pose.

`system` connects at one `Placement` of the frames (`frames`), on the ranks that `layout` names. It first asks
`meetings` whether any boundaries touch (`contact`), `periods` for the periodic images, and `ties` whether anything else
joins the frames. If so, the static engine runs on the moved grid (`contexts`). If not, `cuts` and `searches` work in
each frame's own axes (`carried_search`, `size_map`), and the engine's own stages do the rest.
"""
