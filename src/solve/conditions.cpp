#include "solve/conditions.h"

namespace updasc {
namespace {

bool stays(const Condition& condition, double beta, double dual) {
  return condition.fixed || (beta == 0 && std::abs(dual) <= condition.entry + condition.tolerance);
}

}  // namespace

Indices Thresholded::active_set() const {
  Indices active;
  active.reserve(moves.size());
  for (Index s = 0; s < length(moves); ++s) {
    if (moves[s].to != 0) active.push_back(s);
  }
  return active;
}

Conditions Conditions::at(const QuadraticModel& model, const Target& target, Moves moves,
                          double noise) {
  const Problem& problem = model.problem();
  const auto [lambda, scope, tolerance, most_iterations] = target;
  const Level level = problem.level(lambda);
  const double reference = problem.reference_level(lambda).lambda;
  Conditions conditions{std::vector<Condition>(model.size()), scope, moves, tolerance > 0};
  double threshold = 0;
  for (Index s = 0; s < model.size(); ++s) {
    const Coordinate& coordinate = model[s];
    if (s == 0 || coordinate.mean_square != model[s - 1].mean_square) {
      threshold = problem.penalty().entry(reference, coordinate.mean_square);
    }
    Condition& own = conditions.each[s];
    own.term = problem.term(level, coordinate.factor, coordinate.mean_square);
    if (problem.penalties.has_limits(coordinate.column)) {
      own.term.lower = problem.penalties.lower[coordinate.column];
      own.term.upper = problem.penalties.upper[coordinate.column];
    }
    own.entry = moves == Moves::kLocal ? own.term.slope(0) : own.term.entry(model.diagonal(s));
    // Half of what is promised, so that a check with other rounding errors agrees.
    own.tolerance =
        std::max(problem.thresh / 2 * threshold, std::max(noise, tolerance) * coordinate.norm);
    own.fixed = scope != Scope::kAll && coordinate.factor > 0 &&
                (scope == Scope::kUnpenalized || coordinate.beta == 0);
  }
  conditions.has_groups = !problem.penalties.groups.empty();
  for (Index s = 0; conditions.has_groups && s < model.size(); s += conditions[s].width) {
    const auto first = conditions.each.begin() + s;
    first->width = problem.penalties.width(model[s].column);
    const bool fixed =
        std::all_of(first, first + first->width, [](const Condition& own) { return own.fixed; });
    for (Index member = 0; member < first->width; ++member) first[member].fixed = fixed;
  }
  return conditions;
}

Move Conditions::best_move(const QuadraticModel& model, Index slot) const {
  const double beta = model[slot].beta;
  const double dual = model.dual(slot);
  if (stays(each[slot], beta, dual)) return {beta};
  const Term& term = each[slot].term;
  return moves == Moves::kLocal ? term.local_move(beta, dual, model.diagonal(slot))
                                : term.best_move(beta, dual, model.diagonal(slot));
}

Thresholded Conditions::threshold(const QuadraticModel& model) const {
  if (has_groups) return threshold_groups(model);
  Thresholded result{std::vector<Move>(each.size())};
  for (Index s = 0; s < length(each); ++s) {
    result.moves[s].to = model[s].beta;
    if (stays(each[s], model[s].beta, model.dual(s))) continue;
    const Move move = best_move(model, s);
    if (move.violation == 0) continue;
    const double violation = move.violation / each[s].tolerance;
    result.violation = std::max(result.violation, std::isnan(violation) ? kInfinity : violation);
    if (violation > 1) result.moves[s] = move;
  }
  return result;
}

Thresholded Conditions::threshold_groups(const QuadraticModel& model) const {
  Thresholded result{std::vector<Move>(each.size())};
  const Vector betas = model.betas();
  Vector to(betas.size());
  for (Index s = 0; s < length(each); s += each[s].width) {
    const Index width = each[s].width;
    double violation = 0;
    if (!each[s].fixed) {
      const Move move =
          group_move(each[s].term, moves, betas.segment(s, width), model.duals().segment(s, width),
                     model.diagonal(s), to.segment(s, width));
      violation = move.violation / each[s].tolerance;
      if (std::isnan(violation)) violation = kInfinity;
    }
    result.violation = std::max(result.violation, violation);
    for (Index at = s; at < s + width; ++at) result.moves[at].to = (violation > 1 ? to : betas)[at];
  }
  return result;
}

double Conditions::penalty(const QuadraticModel& model) const {
  double sum = 0;
  for (Index s = 0; s < length(each); s += each[s].width) {
    const double size = model.norm(s, each[s].width);
    if (size != 0) sum += each[s].term.value(size);
  }
  return sum;
}

}  // namespace updasc
