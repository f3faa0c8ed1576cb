# Two coupled beads: the first is pushed and released while all the springs stiffen.
name: own-linear-system
study:
  system:
    kind: linear
    stiffness: [[4, -2], [-2, 4]]
    mobility: [[1, 0.3], [0.3, 1]]
    times: [0, 0.5, 1]
    forces: [[0, 0], [6, 0], [0, 0]]
    stiffness_factors: [1, 1.5, 2]
  dt: 0.01
  duration: 1
  sweep:
    trajectories: [300, 1000, 3000, 10000]
  estimators: [meb, estimate, direct]
  repeats: 5
