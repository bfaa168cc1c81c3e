_target_: seizure_exp.dsp.filters.Band
low: 12
high: 30
order: 5
