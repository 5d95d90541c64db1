"""Tune and run the paper's model so that it can be set beside a recording.

The fit gives γ and v_M. Three parameters remain, and each is tuned to one *target* in the data:

- the noise η to the local order, which is the root-mean-square χ;
- the density to the mean neighbor count;
- the time step to how soon the headings change.

`system` describes the model, `runs` runs and measures it, `tuning` searches for the parameters, and `check`
tests the outcome with fresh runs. `wording` has the warnings and sentences about all this.
"""
