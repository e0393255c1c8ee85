#include "objective/cox.h"

#include <map>

namespace updasc {

namespace {

// Running sums within blocks of 2^level: forwards in those of this parity, backwards in the others.
void sum_within_blocks(Vector& values, Index level, Index forward_parity) {
  const Index size = Index{1} << level;
  for (Index begin = 0; begin < values.size(); begin += size) {
    const Index end = std::min<Index>(begin + size, values.size());
    if ((begin >> level) % 2 == forward_parity) {
      for (Index t = begin + 1; t < end; ++t) values[t] += values[t - 1];
    } else {
      for (Index t = end - 1; t > begin; --t) values[t - 1] += values[t];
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

Vector Cox::sums_at_risk(const Vector& by_row) const {
  Vector at_risk = Vector::Zero(times_);
  for (Index row = 0; row < by_row.size(); ++row) at_risk[from_start_[row]] += by_row[row];
  for (Index s = 1; s < length(stratum_starts_); ++s) {
    for (Index t = stratum_starts_[s] - 2; t > stratum_starts_[s - 1]; --t) {
      at_risk[t] += at_risk[t + 1];
    }
  }
  for (Index level = 0; level < length(late_rows_); ++level) {
    Vector ends = Vector::Zero(times_);
    for (const LateRow& late : late_rows_[level]) {
      ends[late.first] += by_row[late.row];
      if (late.last > late.first) ends[late.last] += by_row[late.row];
    }
    sum_within_blocks(ends, level, 0);
    at_risk += ends;
  }
  Vector of_events = Vector::Zero(times_);
  for (const Index row : tied_events_) of_events[left_[row]] += by_row[row];
  Vector sums(length(ties_));
  for (Index t = 0; t < length(ties_); ++t) {
    sums[t] = at_risk[ties_[t].time] - ties_[t].fraction * of_events[ties_[t].time];
  }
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
    sum_within_blocks(ends, level, 1);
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

}  // namespace updasc
