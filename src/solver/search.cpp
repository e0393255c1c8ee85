#include "solver/search.h"

namespace updasc {

Indices columns_of(const Candidates& candidates) {
  Indices columns;
  for (const Candidate& candidate : candidates) columns.push_back(candidate.column);
  return columns;
}

Search::Search(const Problem& problem, Scanner& scanner)
    : problem_(problem), scanner_(scanner), set_(problem), solver_(problem, set_) {}

Point Search::fit_null_model() {
  Indices unpenalized;
  for (Index j = 0; j < problem_.x.cols(); ++j) {
    if (!problem_.is_usable(j)) continue;
    ++usable_columns_;
    if (problem_.factor(j) == 0) unpenalized.push_back(j);
  }
  set_.admit(unpenalized);
  return solver_.solve(0, Scope::kUnpenalized);
}

double Search::largest_lambda(const Point& null_model) {
  ScanRequest request = request_for({null_model});
  Probe& probe = request.probes.front();
  probe.level = {1, 0};
  probe.noise = 0;
  probe.floor = 0;
  request.limit = 32;
  const Matrix residual = request.residuals;
  double largest = 0;
  // Without a ridge the ranking is the same at every lambda, and the first scan settles it.
  for (Candidates found = scan(request).front(); !found.empty(); found = scan(request).front()) {
    set_.admit(columns_of(found));
    const Matrix gradient = problem_.x.cross(set_.columns(), residual);
    for (Index s = 0; s < set_.size(); ++s) {
      const double size = std::abs(gradient(0, s));
      if (set_[s].factor == 0 || size <= null_model.noise * set_[s].norm) continue;
      largest = std::max(largest, entry_lambda(s, size, probe.curvature));
    }
    if (problem_.alpha == 1 || largest == 0) break;
    probe.level = problem_.reference_level(largest);
    probe.floor = 1;
  }
  // Just above the tie, so that zero is the only minimizer.
  return largest * (1 + 1e-12);
}

double Search::entry_lambda(Index slot, double gradient, double curvature) const {
  const auto enters = [&](double lambda) {
    const Term term = problem_.reference_level(lambda).term(problem_.penalty(), set_[slot].factor);
    return gradient > term.entry(curvature * set_[slot].spread);
  };
  double low = problem_.penalty().lambda_at(gradient);
  if (!std::isnormal(low)) return 0;
  if (problem_.alpha == 1) {
    // Every threshold is a power of lambda, so one evaluation gives the answer.
    const double threshold = problem_.level(low)
                                 .term(problem_.penalty(), set_[slot].factor)
                                 .entry(curvature * set_[slot].spread);
    return problem_.penalty().lambda_at(gradient * (gradient / threshold));
  }
  while (!enters(low)) low /= 2;
  while (enters(2 * low)) low *= 2;
  double high = 2 * low;
  for (int halving = 0; halving < 53; ++halving) {
    const double middle = (low + high) / 2;
    (enters(middle) ? low : high) = middle;
  }
  return high;
}

void Search::restore(const Point& point) {
  set_.admit(point.columns);
  for (Index s = 0; s < set_.size(); ++s) set_[s].beta = 0;
  for (Index at = 0; at < length(point.columns); ++at) {
    set_[set_.find(point.columns[at])].beta = point.beta[at];
  }
  set_.refresh_gradient();
}

// The whole Gram matrix costs about one read of x for every 25 columns, and the scans of a path one
// for every three lambdas. Either way the answers are the same.
bool Search::covariances_pay(Index lambdas) const {
  constexpr Index kMostColumns = 1000;  // so that its memory never matters
  return problem_.family.is_quadratic() && set_.size() < usable_columns_ &&
         usable_columns_ <= std::min({8 * lambdas, 4 * problem_.max_size, kMostColumns}) &&
         problem_.x.prefers_whole_gram(set_.size());
}

void Search::expect(Index lambdas) {
  if (!set_.covariances() && covariances_pay(lambdas)) set_.find_covariances();
}

ScanResult Search::check(const std::vector<Point>& points, Index limit,
                         std::optional<double> last_floor) {
  const std::optional<Covariances>& covariances = set_.covariances();
  ScanRequest request;
  if (covariances) {
    for (const Point& point : points) request.probes.push_back(probe_for(point));
    request.skipped = set_.columns();
  } else {
    request = request_for(points);
  }
  request.limit = limit;
  if (last_floor) request.probes.back().floor = *last_floor;
  return covariances ? covariances->scan(points, request) : scan(std::move(request));
}

Probe Search::probe_for(const Point& point) const {
  return {problem_.level(point.lambda), 1 + problem_.ridge, 0, point.noise,
          1 + problem_.thresh / 2};
}

ScanRequest Search::request_for(const std::vector<Point>& points) const {
  ScanRequest request;
  Indices columns;
  Indices row_of(set_.size(), -1);
  Matrix beta = Matrix::Zero(set_.size(), length(points));
  // The points of a plateau share one residual.
  Index distinct = 0;
  for (Index i = 0; i < length(points); ++i) {
    const Point& point = points[i];
    if (i == 0 || point.beta != points[i - 1].beta || point.columns != points[i - 1].columns) {
      for (Index at = 0; at < length(point.columns); ++at) {
        Index& row = row_of[set_.find(point.columns[at])];
        if (row < 0) {
          row = length(columns);
          columns.push_back(point.columns[at]);
        }
        beta(row, distinct) = point.beta[at];
      }
      ++distinct;
    }
    request.probes.push_back(probe_for(point));
    request.probes.back().residual = distinct - 1;
  }
  request.residuals = problem_.x.combine(columns, beta.topLeftCorner(length(columns), distinct));
  Vector curvatures(distinct);
  for (Index r = 0; r < distinct; ++r) {
    const Evaluation at = problem_.family.evaluate(request.residuals.col(r));
    request.residuals.col(r) = at.residual;
    curvatures[r] = at.curvature.sum() + problem_.ridge;
  }
  for (Probe& probe : request.probes) probe.curvature = curvatures[probe.residual];
  return request;
}

ScanResult Search::scan(ScanRequest request) {
  if (set_.size() == usable_columns_) return ScanResult(request.probes.size());
  if (problem_.x.picks_rows()) request.residuals = problem_.x.in_design_rows(request.residuals);
  request.skipped = problem_.x.design_columns(set_.columns());
  return scanner_.scan(request);
}

void Search::trim(Index spare, const std::vector<Point>& needed_by) {
  std::vector<std::uint8_t> needed(set_.size());
  for (const Point& point : needed_by) {
    for (const Index j : point.columns) needed[set_.find(j)] = 1;
  }
  Indices kept;
  Candidates idle;
  for (Index s = 0; s < set_.size(); ++s) {
    const Slot& slot = set_[s];
    if (needed[s] != 0 || slot.beta != 0 || slot.factor == 0) {
      kept.push_back(s);
    } else {
      const double threshold = solver_.quadratic().goal(s).term.entry(set_.gram(s, s));
      idle.push_back({slot.column, std::abs(set_.gradient(s)) / threshold});
    }
  }
  if (length(idle) <= spare + spare / 4) return;
  keep_strongest(idle, spare);
  for (const Candidate& candidate : idle) kept.push_back(set_.find(candidate.column));
  std::sort(kept.begin(), kept.end());
  solver_.quadratic().factor().renumber(kept);
  set_.keep(kept);
}

}  // namespace updasc
