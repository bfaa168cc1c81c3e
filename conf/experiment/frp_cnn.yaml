# CHB-MIT has no seizure types, so it gives windows only if you add the class `untyped`, or
# choose [preictal,sz,postictal].
classes: [absz, cpsz, fnsz, gnsz, mysz, tcsz]
