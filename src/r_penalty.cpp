#include "penalty/group.h"
#include "r_bridge.h"

using namespace updasc;
using Rcpp::Named;

std::unique_ptr<Penalty> updasc::penalty_of(const Rcpp::List& spec) {
  return make_penalty(field<std::string>(spec, "name"), field<double>(spec, "tau"));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_penalty_kinds() {
  Rcpp::List kinds;
  for (const PenaltyKind& kind : penalty_kinds()) {
    kinds.push_back(
        Rcpp::List::create(Named("label") = kind.label, Named("tau") = kind.tau_default,
                           Named("above") = kind.tau_above, Named("below") = kind.tau_below),
        kind.name);
  }
  return kinds;
}

// For coefficients b with negative gradients d. `terms` has the `width`, `lambda`, `ridge` and
// curvature `a` of each group of them, and the `lower` and `upper` of each; all are recycled. `to`
// is by coefficient, and the other results are by group.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_moves(const Rcpp::List& spec, const Rcpp::List& terms, SEXP b, SEXP d) {
  const std::unique_ptr<Penalty> penalty = penalty_of(spec);
  const Vector betas = as_vector(b);
  const Vector duals = as_vector(d);
  const auto recycled = [&](const char* name, double usual) {
    return [values = as_vector(optional_field(terms, name)), usual](Index group) {
      return values.size() == 0 ? usual : values[group % values.size()];
    };
  };
  const auto width_of = recycled("width", 1);
  const auto lambda = recycled("lambda", 0);
  const auto ridge = recycled("ridge", 0);
  const auto limits = [&](const char* name, double usual) {
    return Vector(Vector::NullaryExpr(betas.size(), recycled(name, usual)));
  };
  const Vector lower = limits("lower", -kInfinity);
  const Vector upper = limits("upper", kInfinity);
  const auto curvature = recycled("a", 1);
  Vector to(betas.size());
  Matrix found(6, betas.size());
  Index group = 0;
  for (Index first = 0, width = 0; first < betas.size(); first += width, ++group) {
    width = static_cast<Index>(width_of(group));
    const Term term{penalty.get(), lambda(group), ridge(group), {&lower[first], &upper[first]}};
    const auto move_by = [&](Moves moves) {
      return group_move(term, moves, {&betas[first], width}, {&duals[first], width},
                        curvature(group), &to[first]);
    };
    const double unsteadiness = move_by(Moves::kLocal).violation;
    const Move move = move_by(Moves::kThresholding);
    const double size = width == 1 ? betas[first] : betas.segment(first, width).norm();
    found.col(group) << term.value(size), term.slope(size), term.entry(curvature(group)), move.gain,
        move.violation, unsteadiness;
  }
  const auto row = [&](Index at) { return to_r(Vector(found.row(at).head(group))); };
  return Rcpp::List::create(Named("to") = to_r(to), Named("value") = row(0),
                            Named("slope") = row(1), Named("entry") = row(2),
                            Named("gain") = row(3), Named("violation") = row(4),
                            Named("unsteadiness") = row(5));
}

// [[Rcpp::export(rng = false)]]
double core_concavity(const Rcpp::List& spec, double curvature) {
  return penalty_of(spec)->concavity(curvature);
}
