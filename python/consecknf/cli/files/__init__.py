"""Tables and grids of components, as people save them."""
