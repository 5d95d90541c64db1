"""Learn the rules of a school from a recording, and test them by running them.

`model.school` gives the model's equations, and defines its terms, features and speed score. A *move* is an
animal's displacement from one frame to the next. A *step* is one update of the model, and spans several
moves.

`learn` does the whole job, with the other modules in this order:

1. `moves` and `observation` summarize the recording, and choose the length of a step.
2. `training_data` lists what each animal perceived before each step, and what it then did.
3. `regression` fits the rules that best predict one step, and `responses` turns them into readable curves.
4. `calibration` runs those rules, and corrects them until the simulated school is like the recording.
5. `ablation` tests how much of the speed gain is lost without the rule by which χ sets speed.
"""
