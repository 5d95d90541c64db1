"""A school that follows rules learned from a recording.

Animal i has a position xᵢ, a unit heading uᵢ and a speed score zᵢ. The *speed score* is the speed as a
standard normal score: 0 is the recording's median speed, and 1 is faster than 84% of its steps. In each step
everyone turns, and then everyone sets a speed and swims:

    angle(uᵢ′) = angle(Σₖ aₖ(fₖ) vₖ) + exp(Σₖ cₖ(fₖ) sₖ) ξᵢ      steering terms and turning noise
    zᵢ′ = Σₖ bₖ(fₖ) sₖ + exp(Σₖ dₖ(fₖ) sₖ) εᵢ + ε                speed terms, own noise and shared noise
    xᵢ′ = xᵢ + L(zᵢ′) uᵢ′                                        L turns a speed score into a step length

A *term* k is a vector vₖ or a number sₖ, such as a neighbor's heading. Its weight aₖ, bₖ, cₖ or dₖ is a
linear spline of a *feature* fₖ, such as the distance to that neighbor. The noises ξᵢ and εᵢ are drawn from
tables of quantiles. An animal's *zone* is everyone within the radius, itself included, and χ is the length
of the zone's mean heading.

Read the modules in this order. `terms` declares the terms, and `rules` holds their weights. `features`
computes them, `stepping` moves the animals, and `running` sets up a run. `fitting.school` learns the weights.
"""
