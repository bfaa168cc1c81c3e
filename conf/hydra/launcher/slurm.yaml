# submitit_slurm with resources for one GPU a job. Pre-empted jobs are requeued and resume.
defaults:
  - submitit_slurm

timeout_min: 480
cpus_per_task: 4
gpus_per_node: 1
mem_gb: 32
array_parallelism: 16
max_num_timeout: 10
