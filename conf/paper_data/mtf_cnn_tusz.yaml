# @package _global_
classes: [absz, cpsz, fnsz, gnsz, mysz, tcsz]
dataset:
  montage: referential
  montage_folders: [02_tcp_le]
  on_error: skip # some files lack FZ and PZ
