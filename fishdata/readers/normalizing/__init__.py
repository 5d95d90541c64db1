"""Turn a file's raw rows into those of a recording, with frame numbers, ids and the final units.

`row_stream` runs these steps while the rows are read:

- `geographic` converts longitude and latitude to metres.
- `common_times` interpolates the positions to an even clock, if the user asks for that.
- `frames_from_times` numbers the frames of a file that has only times, and `offset_clocks` merges the frames
  of individuals whose clocks tick at different moments.
- `scale_and_fps` settles the frame rate and the unit of length.
- `real_times` decides whether speeds are taken over each row's own time.
- `depth` warns if a z column that is being ignored matters.

Two more steps need the assembled tracks. `placeholders` leaves out positions that only mark a lost animal,
and `link_detections` gives ids to positions that have none.
"""
