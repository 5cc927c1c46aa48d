"""A display is rejected when two dead pixels lie within any 5×5, as in ISO 13406-2."""

import consecknf as ck

panel = ck.Lattice(shape=(2160, 3840), block=(5, 5), f=2)
lower, upper, _ = panel.unreliability_bounds(q=1e-6)
print(f"at one dead pixel in a million, {lower:.5e} to {upper:.5e} of the panels are rejected")
print(f"to reject 1%, pixels may be dead at {panel.approximate().q_for(unreliability=0.01):.2e}")
