_target_: seizure_exp.dsp.filters.Band
low: 0.5
high: 50
order: 5
