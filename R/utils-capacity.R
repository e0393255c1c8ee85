# The largest sizes that the package takes on; see ?updasc-package.

capacity <- list(
  model_size = 250000, gram_size = 10000, eigenvalue_size = 3000, default_size = 2000,
  lambdas = 10000, classes = 1000, coefficients = 2e6, cells = 2e8,
  dense_kinship = 20000, automatic_kinship = 5000, relatives = 2e7, band_bytes = 2^29
)
