_target_: seizure_exp.dsp.filters.Band
low: 5
high: 30
order: 5
