// The linkage of a reference panel, which is an open design of genotypes.
#include "r_bridge.h"

using namespace updasc;

Linkage updasc::linkage_of(const Rcpp::List& spec) {
  const Design& panel = *handle_of(spec["panel"]).design;
  const Indices columns = as_indices(spec["columns"], panel.cols());
  return {panel, columns, as_indices(spec["starts"], length(columns) + 1),
          as_vector(spec["fidelities"])};
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_correlations(SEXP design, SEXP columns) {
  const Design& panel = *handle_of(design).design;
  const Matrix lower = correlations(panel, as_indices(columns, panel.cols()));
  return to_r(Matrix(lower.selfadjointView<Eigen::Lower>()));
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector core_contradictions(SEXP design, SEXP columns, SEXP z, double panel_size) {
  const Design& panel = *handle_of(design).design;
  return to_r(
      find_contradictions(panel, as_indices(columns, panel.cols()), as_vector(z), panel_size));
}

// The `starts` of the blocks of one chromosome, the linkage that each cut has `severed`, and the
// variants' linkage `scores`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_cut_blocks(SEXP design, SEXP columns, double panel_size, int largest) {
  using Rcpp::Named;
  const Design& panel = *handle_of(design).design;
  const LinkageMap map = map_linkage(panel, as_indices(columns, panel.cols()), panel_size);
  const Indices starts = weakest_cuts(map.severed, largest);
  double severed = 0;
  for (const Index start : starts) severed += map.severed[start];
  return Rcpp::List::create(Named("starts") = to_r(starts), Named("severed") = severed,
                            Named("scores") = to_r(map.scores));
}
