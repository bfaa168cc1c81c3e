"""The Hydra configuration, installed as `seizure_exp.conf`."""
