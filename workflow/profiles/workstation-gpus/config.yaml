cores: all
rerun-incomplete: true
resources:
  gpu: 2  # the number of GPUs; each job locks one that is free
set-resources:
  sample:
    gpu: 1
