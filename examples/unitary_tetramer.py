"""A world of one's own: four fermion flavours at unitarity, with the trimer's energy as the only scale."""

import math

import wlmc

world = wlmc.World(mass=939.0, singlet_length=math.inf, triplet_length=math.inf, triton=-8.5)
model = wlmc.renormalize(world, L=16, spacing=1.5)
print(model)

tetramer = wlmc.projector.ground_state(
    model, wlmc.Sector(neutrons=2, protons=2), sweeps=150, chains=2, seed=1
)
print("energy:", tetramer.energy)
print("radius:", tetramer.radius_fm, "fm")
