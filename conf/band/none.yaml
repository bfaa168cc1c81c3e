_target_: seizure_exp.dsp.filters.Band
low: null
high: null
order: 5
