"""What the two axes of an image mean, which decides how it may be cropped, shifted and pooled."""

from typing import Literal

# Rows, then columns. A waveform counts as `frequency_time`: only its columns are time.
Axes = Literal["frequency_time", "time_time", "channel_channel"]
