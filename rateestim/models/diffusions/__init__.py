"""The diffusions: Merton, GBM, Vasicek, CIR, exponential Vasicek and CKLS."""
