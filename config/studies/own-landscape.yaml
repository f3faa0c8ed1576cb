# A double well, given as a table of free energy, under a force that grows.
name: own-landscape
study:
  system:
    kind: landscape
    positions: [-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2]
    free_energy: [12, 3, 0, 1.2, 2, 1.2, 0, 3, 12]
    times: [0, 2]
    forces: [0, 4]
  trajectories: 2000
  dt: 0.01
  duration: 2
  sweep:
    diffusion: [0.25, 0.5, 1, 2]
  estimators: [meb, estimate, direct]
  repeats: 5
