_target_: seizure_exp.dsp.filters.Band
low: 4
high: 8
order: 5
