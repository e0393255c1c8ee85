
#include "kernels/lockstep.h"
#include "path/path.h"
#include "r_bridge.h"

using namespace updasc;
using Rcpp::Named;

namespace {

const char* stop_reason(const Stretch& path) {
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
      return path.unreached.empty() ? "completed" : "enough";
  }
}

PathSettings path_settings(const Rcpp::List& control, DesignHandle& handle) {
  PathSettings settings;
  settings.progress = [&handle](double share) {
    *handle.progress = std::max<double>(*handle.progress, share);
    handle.runtime->poll();
  };
  settings.has_start = field<bool>(control, "has_start");
  settings.start_columns = as_indices(control["start_columns"], handle.design->cols());
  settings.start_values = field<std::vector<double>>(control, "start_values");
  settings.safeguard = field<bool>(control, "safeguard");
  settings.swaps = field<bool>(control, "swaps");
  settings.grid.count = field<int>(control, "nlambda");
  settings.grid.min_ratio = field<double>(control, "min_ratio");
  settings.grid.requested = field<std::vector<double>>(control, "lambda");
  settings.grid.lead_in = !settings.has_start;
  settings.grid.fill_gaps = !settings.has_start && settings.safeguard;
  settings.grid.is_adaptive = field<bool>(control, "adaptive");
  return settings;
}

ExtraColumns extra_columns(const Rcpp::List& job) {
  ExtraColumns extra{as_view(job["extra"])};
  if (job.containsElementNamed("contrasts")) extra.contrasts = as_view(job["contrasts"]);
  return extra;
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

Rcpp::List path_to_r(const Stretch& path, const ModelMatrix& x, const Moments& moments) {
  std::vector<double> lambda;
  std::vector<double> loss;
  std::vector<double> thresh;
  std::vector<int> iterations;
  std::vector<bool> converged;
  for (const Point& point : path.points) {
    lambda.push_back(point.lambda);
    loss.push_back(point.loss);
    thresh.push_back(point.thresh);
    iterations.push_back(static_cast<int>(point.iterations));
    converged.push_back(point.outcome == Outcome::kConverged);
  }
  return Rcpp::List::create(Named("lambda") = lambda, Named("loss") = loss,
                            Named("iterations") = iterations, Named("converged") = converged,
                            Named("thresh") = thresh,
                            Named("coefficients") = coefficients_to_r(path.points, x, moments),
                            Named("unreached") = path.unreached, Named("stop") = stop_reason(path));
}

}  // namespace

// A path, with all that it needs from R.
struct updasc::OpenPath {
  OpenPath(const Rcpp::List& given, DesignHandle& handle)
      : job(given),
        moments(handle.design->moments()),
        x(*handle.design, as_indices(job["rows"], handle.design->rows()), handle.scaling,
          extra_columns(job)),
        family(family_of(job["response"], handle.runtime->kernels)),
        problem{x,
                *family,
                *handle.penalties,
                field<double>(job, "alpha"),
                field<double>(job, "ridge_scale"),
                field<double>(job, "ridge"),
                field<double>(job, "thresh"),
                field<double>(job, "swept_thresh"),
                field<int>(job, "maxit"),
                field<int>(job, "dfmax"),
                field<bool>(job, "thorough")},
        path(problem, *handle.scanner, path_settings(job, handle)) {}

  Rcpp::List job;  // keeps the data alive
  const Moments& moments;
  ModelMatrix x;
  std::unique_ptr<Family> family;
  Problem problem;
  Path path;
};

namespace {

OpenPath& path_of(SEXP design) {
  OpenPath* const open = handle_of(design).path.get();
  if (open == nullptr) throw std::logic_error("no path is open");
  return *open;
}

}  // namespace

// A design has one open path at a time, which ends with it.
// [[Rcpp::export(rng = false)]]
void core_open_path(SEXP design, const Rcpp::List& job) {
  DesignHandle& handle = handle_of(design);
  handle.path.reset();
  *handle.progress = 0;
  handle.path = within_memory([&] { return std::make_shared<OpenPath>(job, handle); });
}

// [[Rcpp::export(rng = false)]]
void core_raise_dfmax(SEXP design, int dfmax) { path_of(design).path.raise_max_size(dfmax); }

// For each design's path, the points after the `done` first, up to its `count`. Paths that go
// `together` share their scans. They must be on one storage in this process, and not call R.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_advance(const Rcpp::List& designs, const Rcpp::IntegerVector& done,
                        const Rcpp::IntegerVector& count, bool together) {
  return within_memory([&] {
    std::vector<Fit> fits;
    fits.reserve(designs.size());
    for (Index at = 0; at < designs.size(); ++at) {
      fits.push_back({handle_of(designs[at]).runtime.get(),
                      [&path = path_of(designs[at]).path, end = count[at]] { path.advance(end); }});
    }
    if (together && length(fits) > 1) {
      run_in_lockstep(fits, *fits.front().runtime);
    } else {
      for (const Fit& fit : fits) fit.run();
    }
    Rcpp::List results(designs.size());
    for (Index at = 0; at < designs.size(); ++at) {
      const OpenPath& open = path_of(designs[at]);
      results[at] = path_to_r(open.path.stretch(done[at], count[at]), open.x, open.moments);
    }
    return results;
  });
}

// The last model of a path that ended before its first lambda.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_last_model(SEXP design) {
  const OpenPath& open = path_of(design);
  Stretch last;
  if (!open.path.null_model().ends_path()) last.points = {open.path.last_on_the_way()};
  return path_to_r(last, open.x, open.moments);
}

// The first `count` points, with the EBIC of their refits if `refit`, and those if `relax`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_finish(SEXP design, int count, bool refit, bool relax) {
  return within_memory([&] {
    OpenPath& open = path_of(design);
    open.path.advance(count);
    const std::vector<Point> points = open.path.stretch(0, count).points;
    const Rcpp::List& job = open.job;
    std::vector<double> ebic;
    if (refit && !points.empty()) {
      ebic = open.path.ebic(
          points, {field<double>(job, "sample_size"), as_vector(job["dispersion_weights"]),
                   field<double>(job, "least_dispersion"), field<double>(job, "known_variance")});
    }
    Stretch relaxed;
    if (relax) relaxed.points = open.path.relaxed(points);
    int candidates = 0;
    for (Index j = 0; j < open.x.design_cols(); ++j) {
      if (open.problem.factor(j) > 0 && open.problem.is_usable(j)) ++candidates;
    }
    Rcpp::List found = path_to_r(open.path.stretch(0, count), open.x, open.moments);
    found["candidates"] = candidates;
    found["null_loss"] = open.path.null_model().loss;
    found["ebic"] = ebic;
    if (relax) found["relaxed"] = path_to_r(relaxed, open.x, open.moments);
    return found;
  });
}
