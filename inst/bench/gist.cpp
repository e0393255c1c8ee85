// GIST's gradient. R's reference BLAS would take several times as long.
#include <Rcpp.h>

#include <cstring>

namespace {

#ifdef __x86_64__
__attribute__((target_clones("avx2", "default")))
#endif
double
inner_product(const double* x, const double* y, R_xlen_t n) {
  // GCC keeps a vector that is wider than the registers in memory.
  constexpr R_xlen_t kLanes = 4;
  using Lanes = double __attribute__((vector_size(kLanes * sizeof(double))));
  Lanes sums[2] = {};
  R_xlen_t i = 0;
  while (i + 2 * kLanes <= n) {
#pragma GCC unroll 2
    for (Lanes& part : sums) {
      Lanes left;
      Lanes right;
      std::memcpy(&left, x + i, sizeof left);
      std::memcpy(&right, y + i, sizeof right);
      part += left * right;
      i += kLanes;
    }
  }
  double sum = 0;
  for (; i < n; ++i) sum += x[i] * y[i];
  for (R_xlen_t lane = 0; lane < kLanes; ++lane) sum += sums[0][lane] + sums[1][lane];
  return sum;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cross_matrix(SEXP x, const Rcpp::NumericVector& residual) {
  const R_xlen_t n = residual.size();
  Rcpp::NumericVector products(Rf_ncols(x));
  for (R_xlen_t j = 0; j < products.size(); ++j) {
    products[j] = inner_product(REAL_RO(x) + j * n, residual.begin(), n);
  }
  return products;
}
