#include "objective/cox.h"

#include <map>

namespace updasc {

namespace {

// Running sums within blocks of 2^level: forwards in those of this parity, backwards in the others.
template <typename Values>
void sum_within_blocks(Values&& values, Index level, Index forward_parity) {
  const Index size = Index{1} << level;
  for (Index begin = 0; begin < values.cols(); begin += size) {
    const Index end = std::min<Index>(begin + size, values.cols());
    if ((begin >> level) % 2 == forward_parity) {
      for (Index t = begin + 1; t < end; ++t) values.col(t) += values.col(t - 1);
    } else {
      for (Index t = end - 1; t > begin; --t) values.col(t - 1) += values.col(t);
    }
  }
}

}  // namespace

Cox::Cox(Response response) : Family(std::move(response)) {
  const Response& data = this->response();
  from_start_.resize(data.y.size());
  left_.resize(data.y.size());
  std::map<double, Indices> strata;
  for (Index row = 0; row < data.y.size(); ++row) {
    strata[data.strata.size() == 0 ? 0 : data.strata[row]].push_back(row);
  }
  for (const auto& stratum : strata) add_stratum(stratum.second);
  stratum_starts_.push_back(times_);
}

void Cox::add_stratum(const Indices& rows) {
  const Response& data = response();
  std::map<double, Indices> events;
  for (const Index row : rows) {
    if (data.y[row] > 0) events[data.time[row]].push_back(row);
  }
  const Index before = stratum_starts_.emplace_back(times_++);
  std::vector<double> times;
  for (const auto& [time, tied] : events) {
    times.push_back(time);
    double total = 0;
    for (const Index row : tied) total += data.weights[row];
    const Index parts = data.efron ? length(tied) : 1;
    for (Index part = 0; part < parts; ++part) {
      const double fraction = static_cast<double>(part) / static_cast<double>(parts);
      ties_.push_back(
          {times_, fraction, total / static_cast<double>(parts), total - fraction * total});
    }
    if (parts > 1) tied_events_.insert(tied_events_.end(), tied.begin(), tied.end());
    ++times_;
  }
  const auto last_by = [&](double time) {
    return before + (std::upper_bound(times.begin(), times.end(), time) - times.begin());
  };
  for (const Index row : rows) {
    const Index entered = data.start.size() == 0 ? before : last_by(data.start[row]);
    left_[row] = last_by(data.time[row]);
    from_start_[row] = entered == before ? left_[row] : before;
    if (entered > before && entered < left_[row]) add_late_row({row, entered + 1, left_[row]});
  }
}

void Cox::add_late_row(const LateRow& late) {
  Index level = 0;
  while ((late.first ^ late.last) >> level > 1) ++level;
  if (level >= length(late_rows_)) late_rows_.resize(level + 1);
  late_rows_[level].push_back(late);
}

Evaluation Cox::evaluate(const Vector& eta) const {
  const Response& data = response();
  Vector link = eta + data.offset;
  link.array() -= link.maxCoeff();
  Evaluation at;
  at.risk = data.weights.cwiseProduct(exp(link));
  CompensatedSum loss;
  Vector hazard = sums_at_risk(at.risk);
  for (Index t = 0; t < length(ties_); ++t) {
    loss.add(-ties_[t].weight * std::log(ties_[t].events / hazard[t]));
    hazard[t] = ties_[t].weight / hazard[t];
  }
  const Vector events = data.weights.cwiseProduct(data.y);
  at.loss = loss.value() - precise_sum(events.array() * link.array());
  at.curvature = at.risk.cwiseProduct(accumulated(hazard));
  at.residual = events - at.curvature;
  return at;
}

void Cox::apply_hessian(const Evaluation& at, Eigen::Ref<Matrix> vectors) const {
  const Vector totals = sums_at_risk(at.risk);
  Vector hazard(totals.size());
  for (Index t = 0; t < length(ties_); ++t) hazard[t] = ties_[t].weight / totals[t];
  for (Index v = 0; v < vectors.cols(); ++v) {
    const Vector means = sums_at_risk(at.risk.cwiseProduct(vectors.col(v))).cwiseQuotient(totals);
    vectors.col(v) = at.curvature.cwiseProduct(vectors.col(v)) -
                     at.risk.cwiseProduct(accumulated(hazard.cwiseProduct(means)));
  }
}

template <int Lanes, typename ByRow, typename Visit>
void Cox::visit_risk_sets(const ByRow& by_row, const Visit& visit) const {
  using ByTime = Eigen::Array<double, Lanes, Eigen::Dynamic>;
  ByTime at_risk = ByTime::Zero(Lanes, times_);
  for (Index row = 0; row < length(left_); ++row) at_risk.col(from_start_[row]) += by_row(row);
  for (Index s = 1; s < length(stratum_starts_); ++s) {
    for (Index t = stratum_starts_[s] - 2; t > stratum_starts_[s - 1]; --t) {
      at_risk.col(t) += at_risk.col(t + 1);
    }
  }
  for (Index level = 0; level < length(late_rows_); ++level) {
    ByTime ends = ByTime::Zero(Lanes, times_);
    for (const LateRow& late : late_rows_[level]) {
      ends.col(late.first) += by_row(late.row);
      if (late.last > late.first) ends.col(late.last) += by_row(late.row);
    }
    sum_within_blocks(ends, level, 0);
    at_risk += ends;
  }
  ByTime of_events = ByTime::Zero(Lanes, tied_events_.empty() ? 0 : times_);
  for (const Index row : tied_events_) of_events.col(left_[row]) += by_row(row);
  for (Index t = 0; t < length(ties_); ++t) {
    const Tie& tie = ties_[t];
    if (tie.fraction == 0) {
      visit(t, at_risk.col(tie.time));
    } else {
      visit(t, at_risk.col(tie.time) - tie.fraction * of_events.col(tie.time));
    }
  }
}

Vector Cox::sums_at_risk(const Vector& by_row) const {
  Vector sums(length(ties_));
  visit_risk_sets<1>([&](Index row) { return by_row[row]; },
                     [&](Index t, const auto& sum) { sums[t] = sum[0]; });
  return sums;
}

Vector Cox::accumulated(const Vector& by_tie) const {
  Vector so_far = Vector::Zero(times_);
  Vector taken_out = Vector::Zero(times_);
  for (Index t = 0; t < length(ties_); ++t) {
    so_far[ties_[t].time] += by_tie[t];
    taken_out[ties_[t].time] += ties_[t].fraction * by_tie[t];
  }
  Vector sums = Vector::Zero(length(left_));
  for (Index level = 0; level < length(late_rows_); ++level) {
    Vector ends = so_far;
    sum_within_blocks(ends.transpose(), level, 1);
    for (const LateRow& late : late_rows_[level]) {
      sums[late.row] = ends[late.first] + (late.last > late.first ? ends[late.last] : 0);
    }
  }
  for (Index s = 1; s < length(stratum_starts_); ++s) {
    for (Index t = stratum_starts_[s - 1] + 1; t < stratum_starts_[s]; ++t) {
      so_far[t] += so_far[t - 1];
    }
  }
  for (Index row = 0; row < sums.size(); ++row) sums[row] += so_far[from_start_[row]];
  for (const Index row : tied_events_) sums[row] -= taken_out[left_[row]];
  return sums;
}

// The curvature along a column is the sum of its variances in the risk sets. A change u of the
// linear predictor leaves at least exp(min u - max u) of each.
class Cox::Bounds final : public LossBounds {
 public:
  Bounds(const Cox& cox, const Evaluation& at)
      : LossBounds(at.curvature, {}), cox_(cox), risk_(at.risk), rates_(cox.sums_at_risk(risk_)) {
    for (Index t = 0; t < rates_.size(); ++t) {
      rates_[t] = cox.ties_[t].weight / rates_[t] / rates_[t];
    }
    crowding_ = risk_.cwiseProduct(cox.accumulated(rates_));
  }

  std::vector<Bend> along(const ModelMatrix& x, const Indices& columns) const override {
    using Lanes = Eigen::Array<double, kGroup, 1>;
    std::vector<Bend> bends(columns.size());
    x.for_groups(
        columns, [&](Index first, Index count, const auto& values) __attribute__((flatten)) {
          Lanes low = values(0);
          Lanes high = low;
          for (Index row = 0; row < risk_.size(); ++row) {
            low = low.min(values(row));
            high = high.max(values(row));
          }
          Lanes squares = Lanes::Zero();
          for (Index row = 0; row < risk_.size(); ++row)
            squares += curvatures()[row] * values(row).square();
          Lanes variances = (1 - 1e-12) * squares;
          cox_.visit_risk_sets<kGroup>(
              [&](Index row) { return risk_[row] * values(row); },
              [&](Index t, const auto& sum) { variances -= rates_[t] * sum.square(); });
          for (Index c = 0; c < count; ++c) {
            const double scale = x.scale(columns[first + c]);
            bends[first + c] = {variances[c] > 0 ? variances[c] / (scale * scale) : 0,
                                (high[c] - low[c]) / scale};
          }
        });
    return bends;
  }

  // Each of the few rows gets a share of the rest of a risk set. By Jensen's inequality the loss
  // rises at least as for those pairs, which are logistic. The few have the chance q of the event,
  // and its mean over a row's risk sets serves for all of them at the price of a factor 1 - q.
  Excess on_few_rows(FewRows column) const override {
    const Vector own = gather(curvatures(), column.rows);
    const Vector scaled = gather(risk_, column.rows).sum() * gather(crowding_, column.rows);
    const Vector chances = (scaled.array() < own.array()).select(scaled.cwiseQuotient(own), 1);
    return [chances, own = Vector(own.array() * (1 - chances.array()).square()),
            values = Vector(column.values.array() - column.elsewhere)](double step) {
      return logistic_excess(own, chances, values, step);
    };
  }

  double share_left(const Vector& earlier_state) const override {
    const Vector ratios = risk_.cwiseQuotient(earlier_state);
    return ratios.allFinite() ? ratios.minCoeff() / ratios.maxCoeff() : 0;
  }

  const Vector& state() const override { return risk_; }

 private:
  const Cox& cox_;
  Vector risk_;
  Vector rates_;     // m / S^2 for each tie
  Vector crowding_;  // each row's risk times the sum of those over its risk sets
};

std::unique_ptr<LossBounds> Cox::bounds(const Vector& /*eta*/, const Evaluation& at) const {
  return std::make_unique<Bounds>(*this, at);
}

}  // namespace updasc
