"""Many runs of the model, over a grid of parameters.

Start with `grid`, which has the public function. `scheduling` hands the `runs` to workers, and `store` keeps
them on disk. Each run gathers `observables` as it goes. `tables` sums them up, and locates the `transition`.
"""
