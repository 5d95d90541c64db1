"""Ask which way the link between speed and order runs.

Three possible effects are tested, and each is called an arrow: order → speed, speed → order and crowding →
speed. An arrow is found if its cause predicts its outcome beyond what the past of both and the surroundings
do. docs/direction.md describes the method for users.

The modules follow the steps of the method. `sample` takes a bounded sample of the recording. `paths` follows
each animal through it, and `variables` adds what the animal meets at each step, with the help of `wall`.
`regression` solves the regressions that `effects` writes out, and `arrows` judges their results. `events`
averages speed and χ around sudden falls. `assess` runs all of these, and `records` holds what is stored.
"""
