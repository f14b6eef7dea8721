"""From a wireframe's edges and faces to blocks."""
