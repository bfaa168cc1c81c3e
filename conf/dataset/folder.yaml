_target_: seizure_exp.datasets.folder.Folder
labels: auto # or events, table, annotations, subfolders
patient_pattern: null # a regular expression on the path below root
