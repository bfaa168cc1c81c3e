_target_: seizure_exp.datasets.folder.Folder
labels: auto # or events, table, annotations, subfolders, names, none
labels_file: null # the labels table, if it is not the root's labels.csv or labels.xlsx
ignore_files: [] # files or folders below root, in which * is any text
label_column: null # the column or .mat field that holds the labels, if it is not found by its name
times: auto # of hh:mm:ss in the labels table: clock, or elapsed since the file's start
patient_pattern: null # a regular expression on the path below root
