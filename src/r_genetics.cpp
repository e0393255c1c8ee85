#include "design/whitened.h"
#include "genetics/called_samples.h"
#include "genetics/components.h"
#include "genetics/logistic_fits.h"
#include "genetics/pruning.h"
#include "genetics/relatives.h"
#include "genetics/saddlepoint.h"
#include "r_bridge.h"

using namespace updasc;
using Rcpp::Named;

namespace {

// `factor` has L' by columns, for the samples in its `order`. `rows` renumbers the samples.
SparseTriangle triangle_of(const Rcpp::List& factor, const Indices& rows) {
  using Integers = std::vector<std::int32_t>;
  SparseTriangle lower{field<Integers>(factor, "order"), field<Integers>(factor, "starts"),
                       field<Integers>(factor, "indices"),
                       field<std::vector<double>>(factor, "values")};
  for (std::int32_t& row : lower.order) {
    row = rows.empty() ? row - 1 : static_cast<std::int32_t>(rows.at(row - 1));
  }
  for (std::int32_t& column : lower.columns) column = lower.order.at(column);
  for (Index step = 1; step < length(lower.starts); ++step) {
    double& diagonal = lower.values[lower.starts[step] - 1];
    diagonal = 1 / diagonal;
  }
  return lower;
}

const ChunkedDesign& chunked_design(SEXP design) {
  return dynamic_cast<const ChunkedDesign&>(*handle_of(design).design);
}

}  // namespace

std::shared_ptr<const Whitener> updasc::whitener_of(const Rcpp::List& factor) {
  if (factor.containsElementNamed("upper")) {
    return std::make_shared<DenseWhitener>(as_view(factor["upper"]));
  }
  return std::make_shared<SparseWhitener>(triangle_of(factor, {}));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_whiten(const Rcpp::List& factor, const Rcpp::NumericMatrix& vectors,
                                bool transposed) {
  Matrix solved = as_view(vectors);
  if (transposed) {
    whitener_of(factor)->solve_transposed(solved);
  } else {
    whitener_of(factor)->solve(solved);
  }
  return to_r(solved);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_whitened_squares(SEXP design, SEXP rows, const Rcpp::List& factor) {
  const ChunkedDesign& x = chunked_design(design);
  return to_r(whitened_squares(x, triangle_of(factor, as_indices(rows, x.rows()))));
}

// As sample_products(), over `scale`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_relatedness(SEXP design, SEXP rows, const Rcpp::NumericMatrix& left,
                                     const Rcpp::NumericMatrix& right, double scale) {
  const ChunkedDesign& x = chunked_design(design);
  Rcpp::NumericMatrix result(
      Rcpp::unwindProtect([&] { return Rf_allocMatrix(REALSXP, left.nrow(), left.nrow()); }));
  Eigen::Map<Matrix> all(result.begin(), left.nrow(), left.nrow());
  sample_products(x, as_indices(rows, x.rows()), as_view(left), as_view(right),
                  [&](Index first, Index second, const Matrix& products) {
                    for (Index b = second; b < second + products.cols(); ++b) {
                      for (Index a = std::max(first, b); a < first + products.rows(); ++a) {
                        all(a, b) = all(b, a) = products(a - first, b - second) / scale;
                      }
                    }
                  });
  return result;
}

// The diagonal of that, and the entries below it from `cutoff` up. NULL if they are over `most`.
// [[Rcpp::export(rng = false)]]
SEXP core_relatives(SEXP design, SEXP rows, const Rcpp::NumericMatrix& left,
                    const Rcpp::NumericMatrix& right, double scale, double cutoff, double most,
                    double memory) {
  const ChunkedDesign& x = chunked_design(design);
  const Relatives found =
      find_relatives(x, as_indices(rows, x.rows()), as_view(left), as_view(right),
                     {cutoff * scale, static_cast<Index>(most), static_cast<Index>(memory)});
  if (!found.is_complete) return R_NilValue;
  Indices ones;
  Indices others;
  std::vector<double> values;
  for (const SamplePair& pair : found.pairs) {
    ones.push_back(pair.one);
    others.push_back(pair.other);
    values.push_back(pair.product / scale);
  }
  return Rcpp::List::create(Named("i") = to_r(others), Named("j") = to_r(ones), Named("x") = values,
                            Named("screened") = found.was_screened);
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector core_unlinked(SEXP design, SEXP rows, SEXP candidates, double most) {
  const ChunkedDesign& x = chunked_design(design);
  return to_r(
      unlinked_variants(x, as_indices(rows, x.rows()), as_indices(candidates, x.cols()), most));
}

// `vectors` has a row for each sample of the files.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_relationship_times(const Rcpp::List& spec, SEXP means, SEXP factors,
                                            const Rcpp::NumericMatrix& vectors,
                                            const Rcpp::List& runtime) {
  return to_r(relationship_times(map_genotypes(spec), as_vector(means), as_vector(factors),
                                 as_view(vectors), make_runtime(runtime, nullptr)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_called_sums(SEXP design, const Rcpp::NumericMatrix& basis,
                                     const Rcpp::NumericMatrix& products, int traits) {
  return to_r(
      sums_among_called(*handle_of(design).design, as_view(basis), as_view(products), traits));
}

// A column of two deviates for each of `variants`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_saddlepoint(const Rcpp::NumericMatrix& variants, SEXP mu, SEXP weights,
                                     const Rcpp::NumericVector& z) {
  const Vector means = as_vector(mu);
  const Vector counts = as_vector(weights);
  Matrix deviates(2, variants.ncol());
  for (Index j = 0; j < deviates.cols(); ++j) {
    const auto [above, below] = saddlepoint_deviates(as_view(variants).col(j), means, counts, z[j]);
    deviates.col(j) << above, below;
  }
  return to_r(deviates);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_logistic_fits(const Rcpp::NumericMatrix& variants,
                                       const Rcpp::NumericMatrix& covariates, SEXP y, SEXP weights,
                                       SEXP eta, const Rcpp::List& runtime) {
  const NullLogistic null{as_view(covariates), as_vector(y), as_vector(weights), as_vector(eta)};
  return to_r(logistic_fits(null, as_view(variants), make_runtime(runtime, nullptr)));
}
