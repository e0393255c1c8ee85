// With equal weights, products of genotypes are whole numbers, which 8-bit arithmetic counts
// exactly. Let r be a variant's rounded mean and f = mean - r. On called samples the centred
// variant is (count - r) - f, and no digits cancel, since |f| is at most twice its variance.
#include "design/genotype.h"
#include "kernels/buffer.h"

namespace updasc {

// Holds a few variants as limbs: count - r for each, then the gaps of each that has any. A rough
// one needs a quarter of the products, as it has no such limbs: it rounds the mean that fills the
// gaps, to 1 / kRoughUnit in a limb and to a dosage's byte in a column.
class GenotypeDesign::Counter {
 public:
  static constexpr Index kMostVariants = 32;
  static constexpr int kRoughUnit = 31;

  Counter(const GenotypeDesign& design, Index variants, bool is_rough)
      : design_(design),
        is_rough_(is_rough),
        kernels_(*design.runtime().kernels),
        mask_(design.rows(), [&](Index row) { return design.weights()[row] > 0; }),
        stride_(round_up(design.rows(), kCodeBlock)),
        bytes_(2 * std::min(variants, kMostVariants) * stride_) {
    std::vector<std::uint8_t> kept(stride_);
    for (Index row = 0; row < design.rows(); ++row) {
      kept[design.byte_position(row)] = design.weights()[row] > 0 ? 1 : 0;
    }
    for (Index position = 0; position < stride_; ++position) {
      if (kept[position] == 0) left_out_.push_back(position);
    }
  }

  void load(const Index* variants, Index count) {
    limbs_.clear();
    const int unit = is_rough_ ? kRoughUnit : 1;
    for (Index v = 0; v < count; ++v) {
      add_limb(variants[v], v, 1.0 / unit, count_table(variants[v], unit));
    }
    for (Index v = 0; v < count && !is_rough_; ++v) {
      const double mean = design_.moments().mean[variants[v]];
      if (has_gaps(variants[v])) add_limb(variants[v], v, mean - std::round(mean), {0, 1, 0, 0});
    }
  }

  // Adds the unweighted products of the loaded variants with up to kBlock columns to `out`.
  void multiply(const Index* columns, Index count, Eigen::Ref<Matrix> out) const {
    const Matrix counts =
        is_rough_ ? filled_products(columns, count) : products(columns, count, {1, 0});
    const bool any_gaps =
        !is_rough_ && std::any_of(columns, columns + count, [&](Index j) { return has_gaps(j); });
    const Matrix gaps = any_gaps ? products(columns, count, {0, 1}) : Matrix();
    for (Index c = 0; c < count; ++c) {
      const double mean = design_.moments().mean[columns[c]];
      const double rounded = std::round(mean);
      for (Index l = 0; l < length(limbs_); ++l) {
        const double called = limbs_[l].sum - (any_gaps ? gaps(c, l) : 0);
        out(limbs_[l].variant, c) +=
            limbs_[l].factor * ((counts(c, l) - rounded * called) - (mean - rounded) * called);
      }
    }
  }

 private:
  // A centred column sums to zero, so -f on the called samples acts as f on the gaps.
  struct Part {
    Index variant;
    double factor;
    double sum;
  };
  using SignedTable = std::array<int, 4>;

  CodeCounts count(Index column) const {
    return mask_.count(kernels_, design_.genotypes_->columns[column]);
  }
  bool has_gaps(Index column) const {
    return design_.has_gaps_.empty() ? count(column)[kMissing] > 0 : design_.has_gaps_[column] != 0;
  }

  SignedTable count_table(Index column, int unit) const {
    const auto rounded = static_cast<int>(std::round(unit * design_.moments().mean[column]));
    return {2 * unit - rounded, 0, unit - rounded, -rounded};
  }

  void add_limb(Index column, Index variant, double factor, const SignedTable& table) {
    const CodeCounts counts = count(column);
    ByteTable bytes{};
    Index sum = 0;
    for (Index code = 0; code < 4; ++code) {
      bytes[code] = static_cast<std::uint8_t>(table[code]);
      sum += table[code] * counts[code];
    }
    std::uint8_t* limb = bytes_.data() + length(limbs_) * stride_;
    const Index last = stride_ - kCodeBlock;
    CodeBlock spare{};
    kernels_.unpack_bytes(design_.genotypes_->columns[column], last / 4, bytes, limb);
    kernels_.unpack_bytes(design_.last_block(column, spare), kByteBlock, bytes, limb + last);
    for (const Index position : left_out_) limb[position] = 0;
    limbs_.push_back({variant, factor, static_cast<double>(sum)});
  }

  Matrix products(const Index* columns, Index count, CodeValues each) const {
    std::array<CodeValues, kBlock> values{};
    values.fill(each);
    Matrix sums = Matrix::Zero(kBlock, length(limbs_));
    design_.code_products(columns, count, values, limbs(), sums.data());
    return sums;
  }

  Matrix filled_products(const Index* columns, Index count) const {
    Matrix sums = Matrix::Zero(kBlock, length(limbs_));
    design_.byte_products(columns, count, limbs(), sums.data());
    return sums / kDosageUnit;
  }

  Strided<const std::int8_t> limbs() const {
    return {reinterpret_cast<const std::int8_t*>(bytes_.data()), stride_, length(limbs_)};
  }

  const GenotypeDesign& design_;
  bool is_rough_;
  const Kernels& kernels_;
  SampleMask mask_;
  Index stride_;
  Indices left_out_;  // bytes of a limb that stand for padding or for samples of weight 0
  ByteBuffer bytes_;
  std::vector<Part> limbs_;
};

Matrix GenotypeDesign::gram(const Indices& columns, Index first, const Vector& weights) const {
  if (!are_equal(weights) || weights != this->weights()) {
    return ChunkedDesign::gram(columns, first, weights);
  }
  return counted_gram(columns, first, false);
}

// With few rows the rounding would show, and the exact one is cheap.
Matrix GenotypeDesign::rough_gram(const Indices& columns) const {
  if (!are_equal(weights()) || rows() <= kStretch) return gram(columns, 0, weights());
  return counted_gram(columns, 0, true);
}

Matrix GenotypeDesign::counted_gram(const Indices& columns, Index first, bool is_rough) const {
  const Index count = length(columns);
  Matrix products = Matrix::Zero(count - first, count);
  workload().counted_entries += products.size();
  Counter counter(*this, count - first, is_rough);
  for (Index begin = first; begin < count; begin += Counter::kMostVariants) {
    runtime().poll();
    const Index end = std::min(begin + Counter::kMostVariants, count);
    counter.load(&columns[begin], end - begin);
    runtime().for_pieces(end, kBlock, rows() * (end - begin) / 8, [&](Index from, Index to) {
      counter.multiply(&columns[from], to - from,
                       products.block(begin - first, from, end - begin, to - from));
    });
  }
  return products * weights().maxCoeff();
}

}  // namespace updasc
