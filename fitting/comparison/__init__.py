"""Simulate models of a recording, and measure how far each lies from it.

`run.run_comparison` is the entry point. It takes these steps:

1. `statistics.sample` measures a bounded sample of the recording.
2. Each model in `models` is calibrated and run. The paper's model is tuned by the code in `calibration`.
3. `statistics.tally` reduces the recording and every run to sums, with the same code for both.
4. `agreement` compares the sums, one statistic at a time, and `scores` sums up each model.
5. `sentences` words the outcome, and `playback` cuts short clips. `records` describes what is stored.

Until the records are made, everything is in *natural units*: lengths are in radii and times in frames.
"""
