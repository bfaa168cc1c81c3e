"""Speed measurements (`make bench`) and the runs behind docs/results.md (`make results`)."""
