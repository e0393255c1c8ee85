#include "screen/screening.h"

#include <numeric>

namespace updasc {
namespace {

class BlockScreen {
 public:
  BlockScreen(const ScreenedColumns& columns, const ScreeningPass& pass)
      : columns_(columns),
        kernels_(*columns.design.runtime().kernels),
        pass_(pass),
        inverse_thresholds_(pass.checks.size()),
        lowest_thresholds_(pass.checks.size(), kInfinity),
        values_(Matrix::Zero(kBlock, pass.totals.size())),
        errors_(values_),
        bounds_(values_),
        largest_(pass.totals.size()) {
    lane_kinds_.fill(-1);
  }

  // The screening rule. Write a residual as r = a u + b v + e, with knots u and v and a, b >= 0.
  // For a column psi = (x + shift) / scale of norm s, Cauchy and Schwarz give
  //
  //   |psi' r| / s  <=  a B(u) + b B(v) + |e|,
  //   B(u) = (|estimate of x'u  +  shift sum(u)| + error) / (scale s),
  //
  // where `error` is the design's rigorous bound on its estimate, and |e| is residual_norm(e). A
  // column is cleared if the right side is at most floor * threshold / s.
  void screen(Index first, Index count, std::vector<Shortlist>& lists) {
    const double* scales = &columns_.unit_scales[first];
    if (kernels_.lanes_above(scales, 0) == 0) return;
    find_thresholds(first);
    std::array<Index, kBlock> block{};
    std::iota(block.begin(), block.end(), first);
    pass_.estimates.compute(block.data(), count, values_.data(), errors_.data());
    for (Index k = 0; k < largest_.size(); ++k) {
      largest_[k] = kernels_.bound_block(&values_(0, k), &errors_(0, k), &columns_.shifts[first],
                                         pass_.totals[k], scales, &bounds_(0, k));
    }
    for (Index i = 0; i < length(lists); ++i) {
      const Interpolation& r = pass_.knots.interpolations[pass_.checks[i].residual];
      const double floor = lists[i].floor();
      const double most =
          r.first_share * largest_[r.first] + r.second_share * largest_[r.second] + r.missed;
      if (most < below_ties(floor) * lowest_thresholds_[i]) continue;

      const BlockRow& inverses = inverse_thresholds_[i];
      BlockRow scores;
      kernels_.score_block(
          {&bounds_(0, r.first), &bounds_(0, r.second), r.first_share, r.second_share, r.missed},
          inverses.data(), scores.data());
      for (auto open = kernels_.lanes_above(scores.data(), floor); open != 0; open &= open - 1) {
        const Index c = __builtin_ctzll(open);
        if (scales[c] == 0) continue;
        // Only at a knot is there a lower bound too.
        const double width =
            r.is_knot() ? 2 * errors_(c, r.first) * scales[c] * inverses[c] : scores[c];
        lists[i].add({first + c, scores[c] - width, scores[c]});
      }
    }
  }

 private:
  void find_thresholds(Index first) {
    const std::int32_t* kinds = &columns_.kind_of[first];
    if (std::equal(lane_kinds_.begin(), lane_kinds_.end(), kinds)) return;
    std::copy_n(kinds, kBlock, lane_kinds_.begin());
    for (Index i = 0; i < length(pass_.checks); ++i) {
      double inverse = 0;
      for (Index c = 0; c < kBlock; ++c) {
        if (c == 0 || kinds[c] != kinds[c - 1]) {
          const double threshold = columns_.entry(pass_.checks[i], columns_.kinds[kinds[c]]);
          lowest_thresholds_[i] = std::min(lowest_thresholds_[i], threshold);
          inverse = 1 / threshold;
        }
        inverse_thresholds_[i][c] = inverse;
      }
    }
  }

  const ScreenedColumns& columns_;
  const Kernels& kernels_;
  const ScreeningPass& pass_;

  // For each check.
  std::vector<BlockRow> inverse_thresholds_;
  std::vector<double> lowest_thresholds_;
  std::array<std::int32_t, kBlock> lane_kinds_{};

  // A column for each knot.
  Matrix values_;
  Matrix errors_;
  Matrix bounds_;
  Vector largest_;
};

}  // namespace

ScreenedColumns::ScreenedColumns(const Design& scanned, const ColumnPenalties& column_penalties,
                                 Scaling model_scaling)
    : design(scanned),
      penalties(column_penalties),
      scaling(model_scaling),
      kind_of(round_up(design.cols(), kBlock)),
      shifts(Vector::Zero(length(kind_of))),
      unit_scales(shifts) {
  const auto level = [](ColumnKind kind) { return kind.first * kind.first / kind.second; };
  for (Index j = 0; j < length(kind_of); ++j) {
    if (j < design.cols()) {
      set_screened(j, true);
      shifts[j] = scaling.shift(design.moments(), j);
    }
    if (unit_scales[j] > 0) {
      const ColumnKind kind{penalties.factor(j), scaling.mean_square(design.moments(), j)};
      if (kinds.empty() || kind != kinds.back()) {
        if (kinds.empty() || level(kind) < level(likeliest)) likeliest = kind;
        kinds.push_back(kind);
      }
    }
    kind_of[j] = static_cast<std::int32_t>(std::max<Index>(length(kinds) - 1, 0));
  }
}

void ScreenedColumns::set_screened(Index j, bool screened) {
  const Moments& moments = design.moments();
  const double factor = penalties.factor(j);
  unit_scales[j] =
      screened && factor > 0 && factor < kInfinity && !scaling.is_zero(moments, j) &&
              penalties.first_of_group(j) == j
          ? 1 / (scaling.scale(moments, j) * std::sqrt(scaling.mean_square(moments, j)))
          : 0;
}

// A pull moves by no more than the norm of the errors of its duals.
void Pulls::compute(const Index* columns, Index count, double* values, double* errors) const {
  const ColumnPenalties& penalties = columns_.penalties;
  const Index first = columns[0];
  const Index end = first + count - 1 + penalties.width(first + count - 1);
  Eigen::Map<Matrix> pulls(values, kBlock, totals_.size());
  Eigen::Map<Matrix> doubts(errors, kBlock, totals_.size());
  pulls.setZero();
  doubts.setZero();
  Matrix own_values(kBlock, totals_.size());
  Matrix own_errors = Matrix::Zero(kBlock, totals_.size());
  std::array<Index, kBlock> block{};
  for (Index begin = first; begin < end; begin += kBlock) {
    const Index taken = std::min(kBlock, end - begin);
    std::iota(block.begin(), block.end(), begin);
    products_->compute(block.data(), taken, own_values.data(), own_errors.data());
    for (Index v = 0; v < totals_.size(); ++v) {
      for (Index c = 0; c < taken; ++c) {
        const Index j = begin + c;
        const Index lane = penalties.first_of_group(j) - first;
        if (lane < 0) continue;
        const double dual =
            penalties.open_dual(j, own_values(c, v) + columns_.shifts[j] * totals_[v]);
        pulls(lane, v) += dual * dual;
        doubts(lane, v) += own_errors(c, v) * own_errors(c, v);
      }
    }
  }
  pulls = pulls.cwiseSqrt();
  doubts = doubts.cwiseSqrt();
}

void screen_columns(const ScreenedColumns& columns, const ScreeningPass& pass, Index begin,
                    Index end, std::vector<Shortlist>& lists) {
  BlockScreen block(columns, pass);
  for (Index first = begin; first < end; first += kBlock) {
    block.screen(first, std::min(kBlock, end - first), lists);
  }
}

}  // namespace updasc
