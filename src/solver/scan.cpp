#include "solver/scan.h"

namespace updasc {

// The first two sieves, for a stretch of columns on one thread.
class LocalScanner::Sieve {
 public:
  struct Pass {
    const std::vector<Probe>& probes;
    const Products& estimates;
    Vector drifts;
    Vector totals;
    std::vector<std::uint8_t> wanted;
  };

  Sieve(LocalScanner& scanner, const Pass& pass, std::vector<Shortlist>& lists)
      : scanner_(scanner),
        moments_(scanner.design_.moments()),
        pass_(pass),
        lists_(lists),
        cuts_(pass.probes.size()),
        lane_cuts_(pass.probes.size()),
        values_(Matrix::Zero(kBlock, pass.totals.size())),
        errors_(values_) {}

  void run(Index begin, Index end) {
    const bool alike = scanner_.columns_are_alike();
    if (alike) {
      for (Index lane = 0; lane < kBlock; ++lane) prepare(lane, begin);
    }
    const std::uint8_t* wanted = pass_.wanted.data();
    const double* reach = scanner_.reach_.data();
    Index count = 0;
    for (Index j = begin; j < end; ++j) {
      if (wanted[j] == 0) continue;
      if (!alike) prepare(count, j);
      columns_[count] = j;
      count += static_cast<Index>(reach[j] > safe_reach_);
      if (count == kBlock) sift(std::exchange(count, 0));
    }
    if (count > 0) sift(count);
  }

 private:
  // A penalty factor and a spread. Most columns share them, and so their thresholds.
  using Kind = std::pair<double, double>;

  void find_cuts(Kind kind) {
    kind_ = kind;
    const double norm = std::sqrt(kind.second);
    safe_reach_ = kInfinity;
    for (Index i = 0; i < length(cuts_); ++i) {
      const Probe& probe = pass_.probes[i];
      const double threshold =
          probe.threshold(scanner_.penalties_.penalty, kind.first, kind.second);
      cuts_[i] = 1 / threshold;
      reach_per_score_ = threshold / norm;
      safe_reach_ = std::min(safe_reach_, below_ties(lists_[i].floor()) * reach_per_score_ -
                                              pass_.drifts[probe.residual]);
    }
  }

  void prepare(Index lane, Index column) {
    const Kind kind{scanner_.penalties_.factor(column), scanner_.scaling_.spread(moments_, column)};
    if (kind != kind_) find_cuts(kind);
    shifts_[lane] = scanner_.scaling_.shift(moments_, column);
    if (kind == lane_kinds_[lane]) return;
    lane_kinds_[lane] = kind_;
    lane_reach_[lane] = reach_per_score_;
    for (Index i = 0; i < length(cuts_); ++i) lane_cuts_[i][lane] = cuts_[i];
  }

  void sift(Index count) {
    const Kernels& kernels = *scanner_.design_.runtime().kernels;
    for (Index c = 0; c < count; ++c) scales_[c] = scanner_.inverse_scales_[columns_[c]];
    pass_.estimates.compute(columns_.data(), count, values_.data(), errors_.data());
    BlockRow scores;
    for (Index i = 0; i < length(cuts_); ++i) {
      const Index r = pass_.probes[i].residual;
      const double largest = kernels.score_block(&values_(0, r), &errors_(0, r), shifts_,
                                                 pass_.totals[r], scales_, lane_cuts_[i], scores);
      const double floor = lists_[i].floor();
      if (largest <= floor) continue;
      std::array<std::uint8_t, kBlock> above;
      Index found = 0;
      for (Index c = 0; c < count; ++c) {
        above[found] = static_cast<std::uint8_t>(c);
        found += static_cast<Index>(scores[c] > floor);
      }
      for (Index at = 0; at < found; ++at) {
        const Index c = above[at];
        const double doubt = 2 * errors_(c, r) * scales_[c] * lane_cuts_[i][c];
        lists_[i].add({columns_[c], scores[c] - doubt, scores[c]});
      }
    }
    // The last probe has the last residual, from which the drift goes on.
    for (Index c = 0; c < count; ++c) {
      scanner_.reach_[columns_[c]] = scores[c] * lane_reach_[c] - scanner_.drift_;
    }
  }

  LocalScanner& scanner_;
  const Moments& moments_;
  const Pass& pass_;
  std::vector<Shortlist>& lists_;

  Kind kind_{-1, 0};
  std::vector<double> cuts_;  // one over each probe's threshold
  double reach_per_score_ = 0;
  double safe_reach_ = 0;

  std::array<Index, kBlock> columns_{};
  std::array<Kind, kBlock> lane_kinds_{};
  std::vector<BlockRow> lane_cuts_;
  BlockRow lane_reach_{};
  BlockRow shifts_{};
  BlockRow scales_{};
  Matrix values_;
  Matrix errors_;
};

LocalScanner::LocalScanner(const Design& design, const ColumnPenalties& penalties, Scaling scaling)
    : design_(design),
      penalties_(penalties),
      scaling_(scaling),
      eligible_(design.cols()),
      inverse_scales_(design.cols()),
      reach_(Vector::Constant(design.cols(), kInfinity)),
      inverse_weights_(design.inverse_weights()) {
  for (Index j = 0; j < design.cols(); ++j) {
    eligible_[j] = design.moments().deviation[j] > 0 && penalties.factor(j) < kInfinity ? 1 : 0;
    inverse_scales_[j] = 1 / scaling.scale(design.moments(), j);
  }
}

ScanResult LocalScanner::scan(const ScanRequest& request) {
  const std::unique_ptr<Products> estimates = design_.estimates(request.residuals);
  Sieve::Pass pass{request.probes, *estimates, advance_drift(request.residuals),
                   request.residuals.colwise().sum(), eligible_};
  for (const Index j : request.skipped) pass.wanted[j] = 0;
  std::vector<Shortlist> lists;
  for (const Probe& probe : request.probes) lists.emplace_back(probe.floor, request.limit);

  const Index piece = std::clamp<Index>((Index{1} << 22) / design_.column_cost(), 4 * kBlock, 4096);
  const auto sift = [&](Index begin, Index end) {
    std::vector<Shortlist> own;
    Runtime::exclusively([&] {
      for (const Shortlist& list : lists) own.emplace_back(list.floor(), request.limit);
    });
    Sieve(*this, pass, own).run(begin, end);
    Runtime::exclusively([&] {
      for (Index i = 0; i < length(lists); ++i) lists[i].absorb(own[i]);
    });
  };
  design_.runtime().for_pieces(design_.cols(), piece / kBlock * kBlock, design_.column_cost(),
                               sift);

  ScanResult result(lists.size());
  Candidates known;
  for (Index i = 0; i < length(lists); ++i) {
    const Probe& probe = request.probes[i];
    if (i > 0 && probe.residual != request.probes[i - 1].residual) known.clear();
    std::vector<Suspect> suspects = lists[i].finish();
    if (estimates->is_exact()) {
      for (const Suspect& suspect : suspects) result[i].push_back({suspect.column, suspect.upper});
    } else if (!suspects.empty()) {
      result[i] = confirm(std::move(suspects), request.residuals.col(probe.residual), probe,
                          request.limit, known);
    }
    keep_strongest(result[i], request.limit);
  }
  return result;
}

Vector LocalScanner::advance_drift(const Matrix& residuals) {
  if (last_residual_.size() == 0) last_residual_ = residuals.col(0);
  Vector drifts(residuals.cols());
  for (Index i = 0; i < residuals.cols(); ++i) {
    const double squares = (residuals.col(i) - last_residual_).cwiseAbs2().dot(inverse_weights_);
    // Rounded upward, so that adding and removing the drift never tightens a bound.
    drifts[i] = (drift_ + std::sqrt(squares)) * (1 + 1e-14);
  }
  last_residual_ = residuals.rightCols(1);
  drift_ = drifts[residuals.cols() - 1];
  return drifts;
}

// The most promising suspects go first: their exact scores rule out most of the others. `known`
// collects exact gradients, sorted by column, for the other probes of the same residual.
Candidates LocalScanner::confirm(std::vector<Suspect> suspects, const MatrixView& residual,
                                 const Probe& probe, Index limit, Candidates& known) const {
  const Moments& moments = design_.moments();
  const double total = residual.sum();
  Candidates confirmed;
  const auto by_column = [](const Candidate& a, const Candidate& b) { return a.column < b.column; };
  const auto score = [&](const Candidate& gradient) {
    const Index j = gradient.column;
    const double ratio = gradient.score / probe.threshold(penalties_.penalty, penalties_.factor(j),
                                                          scaling_.spread(moments, j));
    if (ratio > probe.floor) confirmed.push_back({j, ratio});
  };
  const auto score_exactly = [&](const Indices& columns) {
    Indices unknown;
    for (const Index j : columns) {
      const auto found = std::lower_bound(known.begin(), known.end(), Candidate{j, 0}, by_column);
      if (found != known.end() && found->column == j) {
        score(*found);
      } else {
        unknown.push_back(j);
      }
    }
    if (unknown.empty()) return;
    const Matrix products = design_.cross(unknown, residual);
    for (Index c = 0; c < length(unknown); ++c) {
      const Index j = unknown[c];
      const double product = products(0, c) + scaling_.shift(moments, j) * total;
      known.push_back({j, std::abs(product) / scaling_.scale(moments, j)});
      score(known.back());
    }
    std::sort(known.begin(), known.end(), by_column);
  };

  const auto middle = suspects.begin() + std::min(limit + limit / 4, length(suspects));
  std::nth_element(suspects.begin(), middle, suspects.end(),
                   [](const Suspect& a, const Suspect& b) { return a.upper > b.upper; });
  Indices columns;
  for (auto at = suspects.begin(); at != middle; ++at) columns.push_back(at->column);
  score_exactly(columns);
  keep_strongest(confirmed, limit);

  const double lowest = length(confirmed) == limit ? below_ties(confirmed.back().score) : 0;
  columns.clear();
  for (auto at = middle; at != suspects.end(); ++at) {
    if (at->upper >= lowest) columns.push_back(at->column);
  }
  score_exactly(columns);
  return confirmed;
}

}  // namespace updasc
