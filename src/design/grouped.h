#pragma once

#include "design/model_matrix.h"

namespace updasc {

// New columns, as combinations of a model matrix's. Column c has the entries [starts[c],
// starts[c + 1]).
struct Basis {
  Indices starts{0};
  Indices members;
  std::vector<double> shares;
  Indices groups;  // that each column comes from
  std::vector<double> mean_squares;

  Index size() const { return length(groups); }
};

// An orthonormal basis for each of `groups`, by Gram and Schmidt. A column that is constant, or
// that the earlier ones of its group explain, adds nothing. One that stands alone stays as it is.
Basis orthonormal_basis(ModelMatrix& x, const Vector& weights, const std::vector<Indices>& groups);

// What a fit with groups or several responses solves on. With K responses it has K copies of each
// column of a basis, side by side, and copy k is zero but for the rows of response k. So one pass
// over the stored matrix serves all responses.
//
// Its columns count as centred, with the means 0.
class GroupedDesign final : public Design {
 public:
  // `rows` and `scaling` are as for a ModelMatrix of `plain`.
  GroupedDesign(Design* plain, Indices rows, Scaling scaling, Basis basis, Index responses,
                const Runtime& runtime);

  bool reads_doubles() const override { return x_.reads_doubles(); }
  void hold(const Indices& columns) override { x_.hold(members_of(columns)); }
  bool needs_holding() const override { return x_.needs_holding(); }

  Matrix cross(const Indices& columns, const MatrixView& vectors) const override;
  Matrix combine(const Indices& columns, const MatrixView& coefficients) const override;
  Matrix expand(const Indices& columns) const override;
  Matrix gram(const Indices& columns, Index first, const Vector& weights) const override;
  std::unique_ptr<Products> products(const MatrixView& vectors) const override {
    return std::make_unique<TabledProducts>(in_basis(vectors, true).values);
  }
  Estimates estimate_all(const MatrixView& vectors) const override {
    return in_basis(vectors, false);
  }

 private:
  void find_moments() override;
  // The distinct columns of `x_` behind `columns`, in their order of appearance, and where each
  // entry of the basis columns finds its own among them.
  Indices members_of(const Indices& columns, Indices* positions = nullptr) const;
  // Calls visit(share, position) for the entries of each of `columns`, whose number comes first.
  template <typename Visit>
  void for_entries(const Indices& columns, const Indices& positions, const Visit& visit) const;
  // A column for each vector, for one response after another.
  Matrix by_response(const MatrixView& vectors) const;
  Estimates in_basis(const MatrixView& vectors, bool exactly) const;

  Matrix no_extra_;
  ModelMatrix x_;
  Basis basis_;
  Index responses_;
};

}  // namespace updasc
