#pragma once

#include "solver/point_solver.h"
#include "solver/scan.h"

namespace updasc {

// The state that every way of following a path shares: the working set, its solver, and the
// scanner that watches the other columns.
class Search {
 public:
  Search(const Problem& problem, Scanner& scanner);

  const Problem& problem() const { return problem_; }
  Index usable_columns() const { return usable_columns_; }
  WorkingSet& set() { return set_; }
  PointSolver& solver() { return solver_; }

  // Fits the unpenalized columns.
  Point fit_null_model();
  // The smallest lambda at which no penalized column enters the null model; 0 if none ever does.
  double largest_lambda(const Point& null_model);
  void restore(const Point& point);

  // Gets ready to check this many more lambdas.
  void expect(Index lambdas);
  // The `limit` strongest columns outside the working set that would enter at each point. At the
  // last, those that reach `last_floor` times their threshold count as well.
  ScanResult check(const std::vector<Point>& points, Index limit, std::optional<double> last_floor);
  // A request that checks each point against the columns outside the working set.
  ScanRequest request_for(const std::vector<Point>& points) const;
  ScanResult scan(ScanRequest request);
  // Drops the zero coefficients that are furthest from entering.
  void trim(Index spare, const std::vector<Point>& needed_by);

 private:
  bool covariances_pay(Index lambdas) const;
  Probe probe_for(const Point& point) const;
  double entry_lambda(Index slot, double gradient, double curvature) const;

  const Problem& problem_;
  Scanner& scanner_;
  WorkingSet set_;
  PointSolver solver_;
  Index usable_columns_ = 0;
};

Indices columns_of(const Candidates& candidates);

}  // namespace updasc
