#include "path/path.h"
#include "r_bridge.h"

using namespace updasc;
using Rcpp::Named;

std::unique_ptr<Family> updasc::family_of(const Rcpp::List& response) {
  return make_family(field<std::string>(response, "family"),
                     {as_vector(response["y"]), as_vector(response["time"]),
                      as_vector(response["weights"]), as_vector(response["offset"])});
}

namespace {

const char* stop_reason(const Path& path) {
  if (path.design_failed) return "failed";
  switch (path.stop) {
    case Outcome::kTooLarge:
      return "dfmax";
    case Outcome::kSaturated:
      return "saturation";
    case Outcome::kSeparated:
      return "separation";
    case Outcome::kSingular:
      return "singular";
    default:
      return "completed";
  }
}

PathSettings path_settings(const Rcpp::List& control, Index cols) {
  PathSettings settings;
  settings.has_start = field<bool>(control, "has_start");
  settings.start_columns = as_indices(control["start_columns"], cols);
  settings.start_values = field<std::vector<double>>(control, "start_values");
  settings.safeguard = field<bool>(control, "safeguard");
  settings.swaps = field<bool>(control, "swaps");
  settings.grid.count = field<int>(control, "nlambda");
  settings.grid.min_ratio = field<double>(control, "min_ratio");
  settings.grid.requested = field<std::vector<double>>(control, "lambda");
  settings.grid.lead_in = !settings.has_start;
  settings.grid.fill_gaps = !settings.has_start && settings.safeguard;
  if (field<bool>(control, "refit")) {
    settings.refit = {field<double>(control, "sample_size"),
                      as_vector(control["dispersion_weights"])};
  }
  return settings;
}

// The design's coefficients as compressed sparse columns on their own scale; the others dense.
Rcpp::List coefficients_to_r(const std::vector<Point>& points, const ModelMatrix& x,
                             const Moments& moments) {
  std::vector<int> starts{0};
  std::vector<bool> was_selected(x.design_cols());
  Indices ever_selected;
  Vector at_means = Vector::Zero(length(points));
  std::vector<int> rows;
  std::vector<double> values;
  std::vector<std::pair<Index, double>> entries;
  Matrix extra = Matrix::Zero(x.cols() - x.design_cols(), length(points));
  for (Index i = 0; i < length(points); ++i) {
    entries.clear();
    for (Index at = 0; at < length(points[i].columns); ++at) {
      entries.emplace_back(points[i].columns[at], points[i].beta[at]);
    }
    std::sort(entries.begin(), entries.end());
    for (const auto& [j, beta] : entries) {
      if (x.is_extra(j)) {
        extra(j - x.design_cols(), i) = beta;
      } else {
        rows.push_back(static_cast<int>(j));
        values.push_back(beta / x.scale(j));
        at_means[i] += moments.mean[j] * values.back();
        if (!was_selected[j]) ever_selected.push_back(j);
        was_selected[j] = true;
      }
    }
    starts.push_back(static_cast<int>(rows.size()));
  }
  std::sort(ever_selected.begin(), ever_selected.end());
  return Rcpp::List::create(Named("starts") = starts, Named("rows") = rows,
                            Named("values") = values, Named("extra") = to_r(extra),
                            Named("at_means") = to_r(at_means),
                            Named("ever_selected") = to_r(ever_selected));
}

Rcpp::List path_to_r(const Path& path, const Problem& problem, const Moments& moments) {
  std::vector<double> lambda;
  std::vector<double> loss;
  std::vector<int> iterations;
  std::vector<bool> converged;
  for (const Point& point : path.points) {
    lambda.push_back(point.lambda);
    loss.push_back(point.loss);
    iterations.push_back(static_cast<int>(point.iterations));
    converged.push_back(point.outcome == Outcome::kConverged);
  }
  int candidates = 0;
  for (Index j = 0; j < problem.x.design_cols(); ++j) {
    if (problem.factor(j) > 0 && problem.is_usable(j)) ++candidates;
  }
  return Rcpp::List::create(
      Named("lambda") = lambda, Named("loss") = loss, Named("iterations") = iterations,
      Named("converged") = converged,
      Named("coefficients") = coefficients_to_r(path.points, problem.x, moments),
      Named("unreached") = path.unreached, Named("candidates") = candidates,
      Named("stop") = stop_reason(path), Named("next_size") = static_cast<int>(path.next_size),
      Named("null_loss") = path.null_loss, Named("ebic") = path.ebic);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_path(SEXP design, SEXP rows, const Rcpp::NumericMatrix& extra,
                     const Rcpp::List& response, const Rcpp::List& control) {
  return within_memory([&] {
    DesignHandle& handle = handle_of(design);
    ModelMatrix x(*handle.design, as_indices(rows, handle.design->rows()), handle.scaling,
                  as_view(extra));
    const std::unique_ptr<Family> family = family_of(response);
    const Problem problem{x,
                          *family,
                          *handle.penalties,
                          field<double>(control, "alpha"),
                          field<double>(control, "ridge_scale"),
                          field<double>(control, "ridge"),
                          field<double>(control, "thresh"),
                          field<int>(control, "maxit"),
                          field<int>(control, "dfmax")};
    PathSettings settings = path_settings(control, x.design_cols());
    handle.progress = 0;
    settings.progress = [&](double share) {
      handle.progress = std::max(handle.progress, share);
      handle.runtime.poll();
    };
    return path_to_r(solve_path(problem, *handle.scanner, settings), problem,
                     handle.design->moments());
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_evaluate(const Rcpp::List& response, SEXP eta) {
  const std::unique_ptr<Family> family = family_of(response);
  const Evaluation at = family->evaluate(as_vector(eta));
  return Rcpp::List::create(Named("loss") = at.loss, Named("residual") = to_r(at.residual),
                            Named("curvature") = to_r(at.curvature),
                            Named("magnitude") = family->magnitude());
}
