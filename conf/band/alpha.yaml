_target_: seizure_exp.dsp.filters.Band
low: 8
high: 12
order: 5
