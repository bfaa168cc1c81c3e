_target_: seizure_exp.dsp.filters.Band
low: 1
high: 45
order: 4
