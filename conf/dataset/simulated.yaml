_target_: seizure_exp.datasets.simulated.Simulated
patients: 10
seconds: 60
seed: 0
