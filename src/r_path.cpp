#include <deque>

#include "kernels/lockstep.h"
#include "path/path.h"
#include "r_bridge.h"

using namespace updasc;
using Rcpp::Named;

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
  settings.refits = field<bool>(control, "refit");
  settings.relaxes = field<bool>(control, "relax");
  settings.refit = {field<double>(control, "sample_size"), as_vector(control["dispersion_weights"]),
                    field<double>(control, "least_dispersion"),
                    field<double>(control, "known_variance")};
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

// One path, with all that it needs from R. Only solve() is free of R, and only without a `watch`.
class PathJob {
 public:
  explicit PathJob(const Rcpp::List& job)
      : handle_(handle_of(job["design"])),
        x_(*handle_.design, as_indices(job["rows"], handle_.design->rows()), handle_.scaling,
           extra_columns(job)),
        family_(family_of(job["response"], handle_.runtime->kernels)),
        problem_{x_,
                 *family_,
                 *handle_.penalties,
                 field<double>(job, "alpha"),
                 field<double>(job, "ridge_scale"),
                 field<double>(job, "ridge"),
                 field<double>(job, "thresh"),
                 field<int>(job, "maxit"),
                 field<int>(job, "dfmax")},
        settings_(path_settings(job, x_.design_cols())) {
    *handle_.progress = 0;
    settings_.progress = [this](double share) {
      *handle_.progress = std::max<double>(*handle_.progress, share);
      handle_.runtime->poll();
    };
    if (Rf_isNull(job["watch"]) != 0) return;
    settings_.is_enough = [this, watch = field<Rcpp::Function>(job, "watch")](const Point& point) {
      Path alone;
      alone.points = {point};
      return Rcpp::as<bool>(watch(to_list(alone)));
    };
  }

  Runtime& runtime() const { return *handle_.runtime; }
  void solve() { path_ = solve_path(problem_, *handle_.scanner, settings_); }
  Rcpp::List result() const {
    Rcpp::List found = to_list(path_);
    Path relaxed;
    relaxed.points = path_.relaxed;
    if (settings_.relaxes) found["relaxed"] = to_list(relaxed);
    return found;
  }

 private:
  Rcpp::List to_list(const Path& path) const {
    return path_to_r(path, problem_, handle_.design->moments());
  }

  DesignHandle& handle_;
  ModelMatrix x_;
  std::unique_ptr<Family> family_;
  Problem problem_;
  PathSettings settings_;
  Path path_;
};

}  // namespace

// A path for each job. Several share their scans, and must be on one storage in this process.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_paths(const Rcpp::List& jobs) {
  return within_memory([&] {
    std::deque<PathJob> paths;
    std::vector<Fit> fits;
    for (const Rcpp::List job : jobs) {
      PathJob& path = paths.emplace_back(job);
      fits.push_back({&path.runtime(), [&path] { path.solve(); }});
    }
    if (length(fits) == 1) {
      fits.front().run();
    } else {
      run_in_lockstep(fits, *fits.front().runtime);
    }
    Rcpp::List results(jobs.size());
    for (Index at = 0; at < jobs.size(); ++at) results[at] = paths[at].result();
    return results;
  });
}
