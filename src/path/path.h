#pragma once

#include "path/adaptive_grid.h"
#include "path/refit.h"
#include "path/stepper.h"

namespace updasc {

struct PathSettings {
  GridSettings grid;
  bool has_start = false;
  Indices start_columns;
  std::vector<double> start_values;  // on the design's own scale
  bool safeguard = true;
  bool swaps = false;
  std::function<void(double)> progress = [](double /*share*/) {};
};

// Some points of a path, at lambdas that were asked for.
struct Stretch {
  std::vector<Point> points;
  std::vector<double> unreached;  // the lambdas after them
  // Why there is no next point. It is kConverged if there is one, or the grid has ended.
  Outcome stop = Outcome::kConverged;
  bool design_failed = false;
};

// Algorithm 2, UPDASC. It goes on for as long as its caller asks for more points, and these do not
// depend on how many it asks for at a time.
class Path {
 public:
  Path(const Problem& problem, Scanner& scanner, PathSettings settings)
      : problem_(problem), settings_(std::move(settings)), scanner_(scanner) {}

  // Solves the first `count` of the lambdas that were asked for, or as many as it can.
  void advance(Index count);
  // Lets it go on past a model that was too large.
  void raise_max_size(Index size);

  // Of those lambdas, the ones from `first` to before `end`.
  Stretch stretch(Index first, Index end) const;
  const Point& null_model() const { return null_model_; }
  // The last point that was solved on the way, if no lambda could be reached.
  const Point& last_on_the_way() const;

  // See refit.h. These are empty if the design fails.
  std::vector<double> ebic(const std::vector<Point>& points, const RefitSettings& settings);
  std::vector<Point> relaxed(const std::vector<Point>& points);

 private:
  void begin();
  void choose_stepper(const Point& start);
  void continuation(Index count);
  Point given_start();
  template <typename Work>
  void unless_design_fails(const Work& work);

  Problem problem_;
  PathSettings settings_;
  Scanner& scanner_;
  // Swaps and the printed algorithm need the Gram matrix, however large.
  WorkingSet set_{problem_, scanner_, settings_.safeguard && !settings_.swaps};
  Grid grid_;
  std::optional<AdaptiveGrid> adaptive_;
  std::unique_ptr<Stepper> stepper_;
  Point null_model_;
  std::vector<Point> points_;  // at all lambdas of the grid, asked for or not
  bool has_begun_ = false;
  bool was_refitted_ = false;  // so that the set no longer holds the last point
  bool design_failed_ = false;
};

}  // namespace updasc
