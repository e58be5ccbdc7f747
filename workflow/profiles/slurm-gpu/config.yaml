executor: slurm
jobs: 100
local-cores: 2
retries: 3  # each retry gets more memory and time, and resumes from the checkpoints
rerun-incomplete: true
keep-going: true
latency-wait: 60
# Without Slurm accounting, Snakemake waits for ever unless this is set:
# slurm-status-command: squeue
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
set-resources:
  sample:
    gpu: 1
    # slurm_partition: my-gpu-partition
