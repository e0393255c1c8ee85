#include "path/stepper.h"
#include "solve/swap_finder.h"
#include "tuning.h"

namespace updasc {
namespace {

class Swapper final : public Stepper {
 public:
  Swapper(WorkingSet& set, const Grid& grid, const std::vector<Point>& unswapped)
      : set_(set), model_(set.gram_model()), grid_(grid), unswapped_(unswapped) {}

  std::vector<Point> advance(Index next) override {
    const double lambda = grid_.lambda[next];
    Point point = set_.solve({lambda});
    if (next < length(unswapped_) && !unswapped_[next].ends_path() &&
        (point.ends_path() || unswapped_[next].objective < point.objective - margin(point))) {
      set_.restore(unswapped_[next]);
      point = set_.solve({lambda});
    }
    // Where lambda has not moved the model, its penalty is flat, and a swap that failed still
    // would.
    if (!(std::abs(point.loss - refused_at_) <= margin(point))) refused_.clear();
    refused_at_ = point.loss;
    for (bool settled = false; !settled && !point.ends_path();) {
      while (try_swap(point)) continue;
      const Candidates entrants = set_.find_entrants(point, tuning::kSwapPartners);
      const bool complete = admit_partners(point) && entrants.empty();
      set_.admit(columns_of(entrants));
      Point resolved = set_.solve({lambda});
      settled = complete && (resolved.iterations == 0 || !(resolved.objective < point.objective));
      resolved.iterations += point.iterations;
      point = std::move(resolved);
      if (settled && try_swap(point)) settled = false;
    }
    set_.trim(lambda, tuning::kKeptZeros + tuning::kSwapZerosPerVariable * point.size, {});
    return {point};
  }

 private:
  // A smaller fall is rounding error, as when a column is swapped for its copy.
  static double margin(const Point& point) { return 1e-10 * point.objective; }

  SwapFinder finder_at(const Point& point) const {
    return {model_, set_.solver().conditions({point.lambda})};
  }

  double largest_effect() const {
    double largest = 0;
    for (const Index s : model_.support()) {
      largest = std::max(largest, std::abs(model_.beta(s)) * model_[s].norm);
    }
    return largest;
  }

  // Returns whether there was a swap to try. The model may be wrong about a loss that is not
  // quadratic, so the swap is undone unless the true objective falls.
  bool try_swap(Point& point) {
    if (point.ends_path()) return false;
    set_.solver().complete_model();
    const std::optional<Swap> swap = finder_at(point).find(margin(point), refused_);
    if (!swap) return false;
    const double largest = largest_effect();
    for (const auto& [slot, to] : swap->changes) model_.move(slot, 1, &to);
    const bool leaps = set_.solver().is_leap(largest, largest_effect());
    Point trial = leaps ? point : set_.solve({point.lambda});
    if (!trial.ends_path() && trial.objective < point.objective - margin(point) / 2) {
      trial.iterations += point.iterations;
      point = std::move(trial);
    } else {
      refused_.insert({model_[swap->out].column, model_[swap->in].column});
      set_.restore(point);
      set_.solve({point.lambda});
    }
    return true;
  }

  // Admits the columns that could enter, as things are or in place of a selected one. Returns
  // whether those are all of them.
  bool admit_partners(const Point& point) {
    constexpr Index kBatch = 15;  // residuals in one scan
    const Problem& problem = set_.problem();
    const ScanRequest as_is = set_.request_for({point});
    const SwapFinder finder = finder_at(point);
    const Indices slots = finder.removable();
    Indices partners;
    bool complete = true;
    // Position -1 removes nothing.
    for (Index first = -1; first < length(slots); first += kBatch) {
      const Index count = std::min(kBatch, length(slots) - first);
      ScanRequest request{Matrix::Zero(problem.x.rows(), count),
                          std::vector<KktCheck>(count, as_is.checks.front()),
                          {},
                          tuning::kSwapPartners};
      for (Index i = first < 0 ? 1 : 0; i < count; ++i) {
        const Index s = slots[first + i];
        request.residuals.col(i) = model_.beta(s) * problem.x.column(model_[s].column);
        request.checks[i].margin = finder.removal_cost(s);
        request.checks[i].residual = i;
      }
      problem.family.apply_hessian(model_.expansion_point(), request.residuals);
      request.residuals.colwise() += as_is.residuals.col(0);
      for (const Candidates& found : set_.scan(std::move(request))) {
        complete = complete && length(found) < tuning::kSwapPartners;
        for (const Candidate& candidate : found) partners.push_back(candidate.column);
      }
    }
    set_.admit(partners);
    return complete;
  }

  WorkingSet& set_;
  GramModel& model_;
  const Grid& grid_;
  const std::vector<Point>& unswapped_;
  ColumnPairs refused_;
  double refused_at_ = 0;  // the loss before the last lambda's swaps
};

}  // namespace

std::unique_ptr<Stepper> swap_stepper(WorkingSet& set, const Grid& grid,
                                      const std::vector<Point>& unswapped) {
  return std::make_unique<Swapper>(set, grid, unswapped);
}

}  // namespace updasc
