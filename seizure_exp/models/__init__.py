"""One architecture per file. Each is a `Learner`, built from a `Task`."""
