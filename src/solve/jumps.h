#pragma once

#include "objective/problem.h"
#include "penalty/group.h"
#include "solve/known_bends.h"
#include "solve/line.h"

namespace updasc {

// A coefficient, or a group of them, that may have a better value far from its present one.
struct Mover {
  Index column = 0;  // the first
  Term term;
  Vector beta;
  Vector dual;
  // As in Line.
  double least_gain = 0;
  double slack = 0;
};

struct Jump {
  Vector to;
  Vector eta;
  Evaluation at;
};

// The search for jumps under a likelihood. It covers every value of a single coefficient. For a
// group it covers every multiple of its coefficients, or of its Newton step if they are all zero.
class Jumps {
 public:
  // `eta` and `at` must outlive this. If they change, a search may miss a jump, but what it finds
  // is still one.
  Jumps(const Problem& problem, const Vector& eta, const Evaluation& at, KnownBends& bends)
      : problem_(problem),
        eta_(eta),
        at_(at),
        bounds_(problem.family.bounds(eta, at)),
        bends_(bends) {
    if (!problem.has_groups()) bends.move_to(*bounds_, problem.x.design_cols());
  }

  // False if what is known of the mover's bend rules out a jump.
  bool may_jump(const Mover& mover) const;
  // The next two need it fresh.
  void renew_bends(const Indices& columns) const {
    if (!problem_.has_groups()) bends_.renew(problem_.x, columns);
  }
  // What a parabola says that it gains, to rank it by.
  double likely_gain(const Mover& mover) const;
  std::optional<Jump> search(const Mover& mover) const;

 private:
  Line line_of(const Mover& mover) const;
  Move thresholded(const Mover& mover, Vector& to) const;
  std::optional<Jump> search_group(const Mover& mover) const;
  std::optional<Jump> try_thresholded(const Mover& mover, const Indices& columns) const;
  // The jump's `to` has the place on the line.
  std::optional<Jump> follow(const Line& line, const Vector& direction) const;

  const Problem& problem_;
  const Vector& eta_;
  const Evaluation& at_;
  std::unique_ptr<LossBounds> bounds_;
  KnownBends& bends_;
};

}  // namespace updasc
