#include "screen/local_scanner.h"

namespace updasc {

ScanResult LocalScanner::scan(const ScanRequest& request) {
  for (const Index j : request.skipped) columns_.set_screened(j, false);
  std::vector<Uncleared> lists = screen(request, allowances(request));
  Index uncleared = 0;
  for (const Uncleared& list : lists) uncleared += list.is_interpolated ? length(list.columns) : 0;
  // Interpolation cleared so little that a second pass, with every residual a knot, is cheaper.
  if (uncleared > design_.cols() / 2)
    lists = screen(request, Vector::Zero(request.residuals.cols()));
  for (const Index j : request.skipped) columns_.set_screened(j, true);

  ScanResult result(lists.size());
  for (Index i = 0; i < length(lists); ++i) {
    const KktCheck& check = request.checks[i];
    if (lists[i].is_exact) {
      for (const BoundedScore& found : lists[i].columns) {
        result[i].push_back({found.column, found.upper});
      }
    } else if (!lists[i].columns.empty()) {
      result[i] = confirm(std::move(lists[i].columns), request.residuals.col(check.residual), check,
                          request.limit);
    }
    keep_strongest(result[i], request.limit);
  }
  note_high_correlation(request, result.back());
  return result;
}

void LocalScanner::note_high_correlation(const ScanRequest& request, const Candidates& strongest) {
  const KktCheck& check = request.checks.back();
  const double per_score = columns_.entry(check, columns_.likeliest) /
                           design_.residual_norm(request.residuals.col(check.residual));
  high_correlation_ = length(strongest) == request.limit
                          ? strongest.back().score * per_score
                          : std::min(high_correlation_, check.floor * per_score);
}

// An interpolation may miss its residual by the gap between the threshold and what most columns
// reach. This is only a forecast: where it is wrong, more columns need exact products.
Vector LocalScanner::allowances(const ScanRequest& request) const {
  constexpr double kMargin = 1.15;
  Vector allowed = Vector::Zero(request.residuals.cols());
  if (design_.needs_holding() || allowed.size() <= 2) return allowed;
  allowed.setConstant(kInfinity);
  for (const KktCheck& check : request.checks) {
    allowed[check.residual] =
        std::min(allowed[check.residual], check.floor * columns_.entry(check, columns_.likeliest));
  }
  for (Index r = 0; r < allowed.size(); ++r) {
    allowed[r] -= kMargin * high_correlation_ * design_.residual_norm(request.residuals.col(r));
  }
  return allowed;
}

std::vector<LocalScanner::Uncleared> LocalScanner::screen(const ScanRequest& request,
                                                          const Vector& allowed) const {
  const Runtime& runtime = design_.runtime();
  const Knots knots =
      choose_knots(request.residuals, design_.inverse_weights(), allowed, *runtime.kernels);
  const bool interpolates = length(knots.residuals) < request.residuals.cols();
  Matrix chosen(design_.rows(), interpolates ? length(knots.residuals) : 0);
  for (Index k = 0; k < chosen.cols(); ++k)
    chosen.col(k) = request.residuals.col(knots.residuals[k]);
  ++design_.workload().scans;
  design_.workload().residuals += request.residuals.cols();
  design_.workload().knots += length(knots.residuals);
  const Matrix& vectors = interpolates ? chosen : request.residuals;
  std::unique_ptr<Products> estimates = design_.estimates(vectors);
  Vector totals = vectors.colwise().sum();
  if (!columns_.penalties.groups.empty() || columns_.penalties.lower.size() > 0) {
    estimates = std::make_unique<Pulls>(columns_, std::move(estimates), totals);
    totals.setZero();
  }
  const ScreeningPass pass{request.checks, knots, *estimates, totals};
  std::vector<Shortlist> lists;
  lists.reserve(request.checks.size());
  for (const KktCheck& check : request.checks) lists.emplace_back(check.floor, request.limit);
  std::mutex lists_mutex;
  const auto screen_piece = [&](Index begin, Index end) {
    std::vector<Shortlist> own;
    own.reserve(lists.size());
    std::unique_lock<std::mutex> lock(lists_mutex);
    for (const Shortlist& list : lists) own.emplace_back(list.floor(), request.limit);
    lock.unlock();
    screen_columns(columns_, pass, begin, end, own);
    lock.lock();
    for (Index i = 0; i < length(lists); ++i) lists[i].absorb(own[i]);
  };
  runtime.for_all_columns(design_.cols(), design_.column_cost(), screen_piece);
  std::vector<Uncleared> uncleared;
  for (Index i = 0; i < length(lists); ++i) {
    const bool at_knot = knots.interpolations[request.checks[i].residual].is_knot();
    uncleared.push_back({lists[i].finish(), at_knot && estimates->is_exact(), !at_knot});
  }
  return uncleared;
}

// The most promising columns go first: their exact scores rule out most of the others.
Candidates LocalScanner::confirm(std::vector<BoundedScore> uncleared, const MatrixView& residual,
                                 const KktCheck& check, Index limit) const {
  const double total = residual.sum();
  Candidates confirmed;
  const ColumnPenalties& penalties = columns_.penalties;
  const auto score_exactly = [&](const Indices& columns) {
    if (columns.empty()) return;
    Matrix duals = design_.cross(columns, residual);
    design_.workload().exact_products += length(columns);
    for (Index c = 0; c < length(columns); ++c) duals(0, c) += columns_.shifts[columns[c]] * total;
    double threshold = 0;
    for (Index c = 0; c < length(columns); c += penalties.width(columns[c])) {
      const Index j = columns[c];
      if (c == 0 || columns_.kind_of[j] != columns_.kind_of[columns[c - 1]]) {
        threshold = columns_.entry(check, columns_.kinds[columns_.kind_of[j]]);
      }
      const double score = penalties.pull(j, &duals(0, c)) * columns_.unit_scales[j] / threshold;
      if (score > check.floor) confirmed.push_back({j, score});
    }
  };
  const auto middle = uncleared.begin() + std::min(limit + limit / 4, length(uncleared));
  std::nth_element(uncleared.begin(), middle, uncleared.end(),
                   [](const BoundedScore& a, const BoundedScore& b) { return a.upper > b.upper; });
  Indices columns;
  for (auto at = uncleared.begin(); at != middle; ++at) penalties.add_group(at->column, columns);
  score_exactly(columns);
  keep_strongest(confirmed, limit);

  const double lowest = length(confirmed) == limit ? below_ties(confirmed.back().score) : 0;
  columns.clear();
  for (auto at = middle; at != uncleared.end(); ++at) {
    if (at->upper >= lowest) penalties.add_group(at->column, columns);
  }
  score_exactly(columns);
  return confirmed;
}

ScanResult rank_duals(const Problem& problem, const Matrix& duals, const ScanRequest& request) {
  std::vector<std::uint8_t> skipped(problem.x.cols());
  for (const Index j : request.skipped) skipped[j] = 1;
  ScanResult result(request.checks.size());
  for (Index i = 0; i < length(result); ++i) {
    const KktCheck& check = request.checks[i];
    for (Index j = 0; j < duals.rows(); ++j) {
      if (skipped[j] != 0 || !problem.is_usable(j)) continue;
      const double score =
          problem.penalties.pull(j, &duals(j, i)) /
          check.entry(problem.penalty(), problem.factor(j), problem.x.mean_square(j));
      if (score > check.floor) result[i].push_back({j, score});
    }
    keep_strongest(result[i], request.limit);
  }
  return result;
}

}  // namespace updasc
