"""A display is rejected when four pixels in a square are dead."""

import consecknf as ck

icon = ck.Lattice(shape=(16, 16), block=(2, 2))
print(f"16x16, exact:      {icon.unreliability(q=0.01):.6e}")

panel = ck.Lattice(shape=(1080, 1920), block=(2, 2))
lower, upper, estimate = panel.unreliability_bounds(q=0.01)
print(f"1080x1920, about:  {estimate:.6e}, proven between {lower:.3e} and {upper:.3e}")
