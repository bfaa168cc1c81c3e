# Delta, theta, alpha, beta and gamma at once, each encoded as a component.
_target_: seizure_exp.dsp.filters.Rhythms
low: 0.5
high: 50
order: 5
edges: [4, 8, 12, 30]
