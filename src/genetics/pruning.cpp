#include "genetics/pruning.h"

#include "genetics/count_bytes.h"
#include "kernels/buffer.h"

namespace updasc {

namespace {

// The variants kept so far, with the bytes of the latest.
class KeptVariants {
 public:
  KeptVariants(const ChunkedDesign& design, const Indices& rows, double most)
      : design_(design),
        rows_(rows),
        limit_(std::sqrt(most)),
        stride_(round_up(length(rows), kByteBlock)),
        bytes_((kSlots + 1) * stride_) {
    std::fill_n(bytes_.data(), (kSlots + 1) * stride_, 0);
    std::fill_n(ones(), length(rows), 1);
  }

  const Indices& variants() const { return kept_; }

  // Keeps `variant` unless it is linked to one of those kept from position `oldest` on.
  void offer(Index variant, Index oldest) {
    const Index own = length(kept_);
    const double errors =
        read_count_bytes(design_, variant, rows_.data(), length(rows_), bytes_of(own));
    slots_[own % kSlots] = {variant, design_.moments().deviation[variant],
                            std::sqrt(errors / samples()) / kAlleleByte, 0};
    // The nearest come first, as they are likeliest to settle it. The ones give the variant's mean.
    for (Index top = own; top >= oldest; top -= kPanel) {
      std::array<const std::uint8_t*, kPanel> others{};
      for (Index lane = 0; lane < kPanel; ++lane) {
        const Index at = std::max(top - lane, oldest);
        others[lane] = at == own ? ones() : bytes_of(at);
      }
      const std::array<double, kPanel> means = mean_products(others, bytes_of(own));
      if (top == own) slots_[own % kSlots].mean = means[0] * kAlleleByte;
      for (Index at = std::min(top, own - 1); at > top - kPanel && at >= oldest; --at) {
        if (are_linked(slots_[at % kSlots], slots_[own % kSlots], means[top - at])) return;
      }
    }
    kept_.push_back(variant);
  }

 private:
  static constexpr Index kSlots = 2 * kBlock;

  struct Slot {
    Index variant;
    double deviation;
    double error;  // a bound on the root mean square of its rounding
    double mean;   // of the rounded counts
  };

  double samples() const { return static_cast<double>(rows_.size()); }
  std::uint8_t* bytes_of(Index position) const {
    return bytes_.data() + position % kSlots * stride_;
  }
  std::uint8_t* ones() const { return bytes_.data() + kSlots * stride_; }

  std::array<double, kPanel> mean_products(const std::array<const std::uint8_t*, kPanel>& others,
                                           const std::uint8_t* own) const {
    constexpr Index kExactRows = 65536;
    std::array<double, kPanel> sums{};
    for (Index first = 0; first < stride_; first += kExactRows) {
      BytePanel panel{others, std::min(kExactRows, stride_ - first), own};
      for (const std::uint8_t*& values : panel.values) values += first;
      design_.runtime().kernels->byte_cross(
          panel, {reinterpret_cast<const std::int8_t*>(own + first), 0, 1}, sums.data());
    }
    for (double& sum : sums) sum /= samples() * kAlleleByte * kAlleleByte;
    return sums;
  }

  // Where rounding could tip the answer, the design's exact product decides.
  bool are_linked(const Slot& one, const Slot& other, double mean_product) const {
    const double limit = limit_ * one.deviation * other.deviation;
    const double doubt =
        one.error * (other.deviation + other.error) + other.error * one.deviation + 1e-12;
    const double covariance = std::abs(mean_product - one.mean * other.mean);
    if (std::abs(covariance - limit) > doubt) return covariance > limit;
    const double exact = design_.gram({one.variant, other.variant}, 1, design_.weights())(0, 0);
    // In a small sample the limit itself can occur, and its last bit must not decide.
    return std::abs(exact) > limit * (1 + 1e-12);
  }

  const ChunkedDesign& design_;
  const Indices& rows_;
  double limit_;
  Index stride_;
  ByteBuffer bytes_;
  std::array<Slot, kSlots> slots_{};
  Indices kept_;
};

}  // namespace

Indices unlinked_variants(const ChunkedDesign& design, const Indices& rows,
                          const Indices& candidates, double most) {
  KeptVariants kept(design, rows, most);
  for (Index first = 0; first < length(candidates); first += kBlock) {
    design.runtime().poll();
    const Index oldest = std::max<Index>(length(kept.variants()) - kBlock, 0);
    for (Index at = first; at < std::min(first + kBlock, length(candidates)); ++at) {
      kept.offer(candidates[at], oldest);
    }
  }
  return kept.variants();
}

}  // namespace updasc
