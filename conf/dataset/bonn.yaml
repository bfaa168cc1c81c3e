_target_: seizure_exp.datasets.bonn.Bonn
url: https://www.ukbonn.de/site/assets/files # used when root is null
