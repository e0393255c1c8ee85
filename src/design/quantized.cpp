#include "design/quantized.h"

#include "kernels/buffer.h"

namespace updasc {

// Each vector u is approximated by a running sum a of 8-bit limbs: a limb encodes what the limbs
// before it miss. Successive residuals are close, so one limb each mostly suffices.
// For a centred column x, with bytes q and remainder e,
//   |x'u - q'a| <= |e| |a| + deviation |(u - a) / sqrt(w)|.
class QuantizedDesign::ByteProducts final : public Products {
 public:
  ByteProducts(const QuantizedDesign& design, const MatrixView& vectors)
      : design_(design),
        stride_(round_up(design.rows(), kCodeBlock)),
        bytes_(2 * stride_ * vectors.cols()) {
    const Index rows = design.rows();
    Indices positions(rows);
    for (Index row = 0; row < rows; ++row) positions[row] = design.byte_position(row);
    Vector approximation = Vector::Zero(rows);
    for (Index v = 0; v < vectors.cols(); ++v) {
      const auto target = vectors.col(v);
      const double size = design.residual_norm(target);
      const auto refine = [&] {
        Limb added = encode(target - approximation, positions, approximation);
        added.norm = approximation.norm();
        // The second term covers the rounding of the arithmetic in doubles.
        added.missed = design.residual_norm(target - approximation) + 1e-10 * size;
        limbs_.push_back(added);
        vector_of_.push_back(v);
        return added.missed;
      };
      // The first vector of each response starts afresh, and the last must rank columns finely.
      // Either gets a second limb if one leaves too much doubt beside a chance product.
      const bool is_new = design.residual_norm(target - approximation) > size / 2;
      const double doubt = refine() * std::sqrt(static_cast<double>(rows));
      if (v + 1 == vectors.cols() ? doubt > 0.2 * size : is_new && doubt > 0.3 * size) refine();
    }
  }

  bool is_exact() const override { return false; }

  void compute(const Index* columns, Index count, double* values, double* errors) const override {
    const Kernels& kernels = *design_.runtime().kernels;
    const ByteScales& scales = design_.scales_;
    const Index j = columns[0];
    const ByteBlock block{&scales.step[j], &scales.zero[j], &scales.error[j], &scales.deviation[j]};
    alignas(kByteBlock) std::array<double, kBlock * kLimbsAtOnce> products;
    static constexpr BlockRow kZeros{};
    const double* before = kZeros.data();
    for (Index first = 0; first < length(limbs_); first += kLimbsAtOnce) {
      const Index limbs = std::min(kLimbsAtOnce, length(limbs_) - first);
      std::fill_n(products.begin(), kBlock * limbs, 0.0);
      design_.byte_products(columns, count, {limb_bytes(first), stride_, limbs}, products.data());
      for (Index l = 0; l < limbs; ++l) {
        const Index row = kBlock * vector_of_[first + l];
        kernels.add_limb(block, limbs_[first + l], &products[kBlock * l], before, values + row,
                         errors + row);
        before = values + row;
      }
    }
  }

 private:
  static constexpr Index kLimbsAtOnce = 16;

  std::int8_t* limb_bytes(Index limb) const {
    return reinterpret_cast<std::int8_t*>(bytes_.data()) + limb * stride_;
  }

  Limb encode(const Vector& missing, const Indices& positions, Vector& approximation) {
    std::int8_t* bytes = limb_bytes(length(limbs_));
    std::fill_n(bytes, stride_, 0);
    const double step = missing.cwiseAbs().maxCoeff() / design_.runtime().kernels->limb_max;
    if (!std::isnormal(step)) return {};
    const double scale = 1 / step;
    Index sum = 0;
    for (Index row = 0; row < missing.size(); ++row) {
      const int level = static_cast<int>(missing[row] * scale + 128.5) - 128;
      bytes[positions[row]] = static_cast<std::int8_t>(level);
      approximation[row] += step * level;
      sum += level;
    }
    return {step, static_cast<double>(sum)};
  }

  const QuantizedDesign& design_;
  Index stride_;
  ByteBuffer bytes_;
  std::vector<Limb> limbs_;
  Indices vector_of_;  // each limb
};

std::unique_ptr<Products> QuantizedDesign::estimates(const MatrixView& vectors) const {
  if (!has_bytes()) return products(vectors);
  return std::make_unique<ByteProducts>(*this, vectors);
}

}  // namespace updasc
