"""How the simulator's kernels are compiled."""

from fishdata.jit import kernel

# For kernels that allocate nothing. Without reference counts, passing a tuple of arrays costs no atomic
# operations, which would otherwise take longer than the arithmetic.
bare_kernel = kernel(_nrt=False, no_cfunc_wrapper=True)
