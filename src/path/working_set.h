#pragma once

#include "screen/scan.h"
#include "solve/point_solver.h"

namespace updasc {

// The columns that Algorithm 1 works on, with their model and its solver. All other coefficients
// are zero, and scans check that they should be.
class WorkingSet {
 public:
  WorkingSet(const Problem& problem, Scanner& scanner);

  const Problem& problem() const { return problem_; }
  Index usable_columns() const { return usable_columns_; }
  GramModel& model() { return *model_; }
  PointSolver& solver() { return *solver_; }
  Point solve(double lambda, Scope scope = Scope::kAll) { return solver_->solve(lambda, scope); }

  // Adds those of `columns` that are not here yet, with coefficient 0.
  void admit(const Indices& columns);
  // Drops all but the `spare` zero coefficients that are nearest to entering at `lambda`, and those
  // that `needed_by` use.
  void trim(double lambda, Index spare, const std::vector<Point>& needed_by);
  // Takes the coefficients of `point`.
  void restore(const Point& point);

  // The `limit` strongest columns outside the set that violate their condition at each point. At
  // the last, those that reach `strong_floor` times their threshold count as well.
  ScanResult find_violations(const std::vector<Point>& points, Index limit,
                             std::optional<double> strong_floor);
  // A request that checks each point against the columns outside the set.
  ScanRequest request_for(const std::vector<Point>& points) const;
  ScanResult scan(ScanRequest request);

 private:
  KktCheck check_for(const Point& point) const;

  const Problem& problem_;
  Scanner& scanner_;
  std::unique_ptr<GramModel> model_;
  std::unique_ptr<ModelSolver> model_solver_;
  std::unique_ptr<PointSolver> solver_;
  std::vector<std::int32_t> slot_of_;  // each column, or -1
  Index usable_columns_ = 0;
};

}  // namespace updasc
