"""Fit many recordings in one run, which is called a batch. Its result is a study.

`run.fit_study` is the way in. It reads a *manifest*, the user's table with a row for each recording, and
makes a task of each row. It then chooses a radius for the tasks to share, skips those that an earlier run
has finished, and hands the rest to worker processes. `fitting.study` does the statistics.
"""
