# `meb estimate` on each file. The example was written by
#     meb simulate config/studies/example-tracks.csv --case dragged --trajectories 25
name: own-data
measurements:
  files:
    - config/studies/example-tracks.csv
    - { file: config/studies/example-tracks.csv, label: with B given, diffusion: 1 }
