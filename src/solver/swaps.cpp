#include "solver/exchange.h"
#include "solver/stepper.h"

namespace updasc {
namespace {

class Swapper final : public Stepper {
 public:
  Swapper(Search& search, const Grid& grid, const std::vector<Point>& plain)
      : search_(search),
        set_(search.set()),
        finder_(set_, search.solver().quadratic()),
        grid_(grid),
        plain_(plain) {}

  std::vector<Point> advance(Index next) override {
    const double lambda = grid_.lambda[next];
    Point point = search_.solver().solve(lambda);
    if (next < length(plain_) && !plain_[next].ends_path() &&
        (point.ends_path() || plain_[next].objective < point.objective - margin(point))) {
      search_.restore(plain_[next]);
      point = search_.solver().solve(lambda);
    }
    refused_.clear();
    for (bool settled = false; !settled && !point.ends_path();) {
      while (try_swap(point)) continue;
      const bool complete = admit_partners(point);
      Point resolved = search_.solver().solve(lambda);
      settled = complete && (resolved.iterations == 0 || !(resolved.objective < point.objective));
      resolved.iterations += point.iterations;
      point = std::move(resolved);
      if (settled && try_swap(point)) settled = false;
    }
    search_.trim(64 + 2 * point.size, {});
    return {point};
  }

 private:
  // A smaller fall is rounding error, as when a column is exchanged for its copy.
  static double margin(const Point& point) { return 1e-10 * point.objective; }

  double largest_effect() const {
    double largest = 0;
    for (const Index s : set_.support()) {
      largest = std::max(largest, std::abs(set_[s].beta) * set_[s].norm);
    }
    return largest;
  }

  // Returns whether there was a swap to try. The model may be wrong about a loss that is not
  // quadratic, so the swap is undone unless the true objective falls.
  bool try_swap(Point& point) {
    if (point.ends_path()) return false;
    search_.solver().link(set_.slots());
    const std::optional<Exchange> swap = finder_.find(margin(point), refused_);
    if (!swap) return false;
    const double farthest = 2 * largest_effect() + 10;
    for (const auto& [slot, to] : swap->changes) set_.move(slot, to);
    // A leap could land so deep in a separation that nothing is left to show it.
    const bool leaps = !search_.problem().family.is_quadratic() && largest_effect() > farthest;
    Point trial = leaps ? point : search_.solver().solve(point.lambda);
    if (!trial.ends_path() && trial.objective < point.objective - margin(point) / 2) {
      trial.iterations += point.iterations;
      point = std::move(trial);
    } else {
      refused_.insert({set_[swap->out].column, set_[swap->in].column});
      search_.restore(point);
      search_.solver().solve(point.lambda);
    }
    return true;
  }

  // Admits the columns that could enter, as things are or in place of a selected one. Returns
  // whether those are all of them.
  bool admit_partners(const Point& point) {
    constexpr Index kBatch = 15;
    constexpr Index kLimit = 32;
    const Problem& problem = search_.problem();
    const ScanRequest plain = search_.request_for({point});
    const Indices slots = finder_.removable();
    Indices partners;
    bool complete = true;
    // Position -1 removes nothing.
    for (Index first = -1; first < length(slots); first += kBatch) {
      const Index count = std::min(kBatch, length(slots) - first);
      ScanRequest request{Matrix::Zero(problem.x.rows(), count),
                          std::vector<Probe>(count, plain.probes.front()),
                          {},
                          kLimit};
      for (Index i = first < 0 ? 1 : 0; i < count; ++i) {
        const Index s = slots[first + i];
        request.residuals.col(i) = set_[s].beta * problem.x.column(set_[s].column);
        request.probes[i].margin = finder_.removal_cost(s);
        request.probes[i].residual = i;
      }
      problem.family.apply_hessian(set_.anchor(), request.residuals);
      request.residuals.colwise() += plain.residuals.col(0);
      for (const Candidates& found : search_.scan(std::move(request))) {
        complete = complete && length(found) < kLimit;
        for (const Candidate& candidate : found) partners.push_back(candidate.column);
      }
    }
    set_.admit(partners);
    return complete;
  }

  Search& search_;
  WorkingSet& set_;
  ExchangeFinder finder_;
  const Grid& grid_;
  const std::vector<Point>& plain_;
  ColumnPairs refused_;
};

}  // namespace

std::unique_ptr<Stepper> swap_stepper(Search& search, const Grid& grid,
                                      const std::vector<Point>& plain) {
  return std::make_unique<Swapper>(search, grid, plain);
}

}  // namespace updasc
