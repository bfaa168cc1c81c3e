_target_: seizure_exp.dsp.filters.Band
low: 30
high: 50
order: 5
