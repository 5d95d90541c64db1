from .fit import fit_gamma as fit_gamma
