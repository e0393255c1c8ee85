#pragma once

#include <algorithm>
#include <numeric>

#include "objective/family.h"

namespace updasc {

// Breslow's partial likelihood. With D the weight of the events at a time and S the sum of
// w exp(eta) over those still at risk then, loss = sum D log(S / D) - sum w y eta.
class Cox final : public Family {
 public:
  explicit Cox(Response response) : Family(std::move(response)) {
    const Response& data = this->response();
    order_.resize(data.y.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](Index a, Index b) { return data.time[a] < data.time[b]; });
    for (Index first = 0, rank = 0; first < length(order_); first = rank) {
      double events = 0;
      for (; rank < length(order_) && data.time[order_[rank]] == data.time[order_[first]]; ++rank) {
        events += data.weights[order_[rank]] * data.y[order_[rank]];
      }
      if (events > 0) times_.push_back({first, events});
    }
  }

  Evaluation evaluate(const Vector& eta) const override {
    const Response& data = response();
    Vector link = eta + data.offset;
    link.array() -= link.maxCoeff();
    Evaluation at;
    at.risk = data.weights.cwiseProduct(link.unaryExpr([](double x) { return std::exp(x); }));
    CompensatedSum loss;
    Vector hazard = sums_at_risk(at.risk);
    for (Index t = 0; t < length(times_); ++t) {
      hazard[t] = times_[t].events / hazard[t];
      loss.add(-times_[t].events * std::log(hazard[t]));
    }
    const Vector events = data.weights.cwiseProduct(data.y);
    for (Index i = 0; i < link.size(); ++i) loss.add(-events[i] * link[i]);
    at.loss = loss.value();
    at.curvature = at.risk.cwiseProduct(accumulated(hazard));
    at.residual = events - at.curvature;
    return at;
  }

  bool has_diagonal_hessian() const override { return false; }

  void apply_hessian(const Evaluation& at, Eigen::Ref<Matrix> vectors) const override {
    const Vector totals = sums_at_risk(at.risk);
    Vector hazard(totals.size());
    for (Index t = 0; t < length(times_); ++t) hazard[t] = times_[t].events / totals[t];
    for (Index v = 0; v < vectors.cols(); ++v) {
      const Vector means = sums_at_risk(at.risk.cwiseProduct(vectors.col(v))).cwiseQuotient(totals);
      vectors.col(v) = at.curvature.cwiseProduct(vectors.col(v)) -
                       at.risk.cwiseProduct(accumulated(hazard.cwiseProduct(means)));
    }
  }

 private:
  struct EventTime {
    Index first;  // the rank of the first row at risk
    double events;
  };

  // For each event time, the sum over the rows at risk.
  Vector sums_at_risk(const Vector& by_row) const {
    Vector sums(length(times_));
    double sum = 0;
    Index rank = length(order_);
    for (Index t = length(times_) - 1; t >= 0; --t) {
      while (rank > times_[t].first) sum += by_row[order_[--rank]];
      sums[t] = sum;
    }
    return sums;
  }

  // For each row, the sum over the event times at which it is at risk.
  Vector accumulated(const Vector& by_time) const {
    Vector sums(length(order_));
    double sum = 0;
    for (Index rank = 0, t = 0; rank < length(order_); ++rank) {
      if (t < length(times_) && times_[t].first == rank) sum += by_time[t++];
      sums[order_[rank]] = sum;
    }
    return sums;
  }

  Indices order_;
  std::vector<EventTime> times_;
};

}  // namespace updasc
