#include "genetics/relatedness.h"

#include "kernels/buffer.h"

namespace updasc {

namespace {

// Twice this is a signed byte, and two products of such bytes fit in 16 bits.
constexpr double kUnit = 63;
constexpr Index kSamples = 4096;
constexpr Index kVariants = 4096;
// Rows a power of two apart would compete for the same lines of the cache.
constexpr Index kStride = kVariants + kByteBlock;
constexpr Index kChunk = ChunkedDesign::kChunk;

// Up to kSamples samples by kVariants variants, with each sample's bytes together.
class Tile {
 public:
  Tile(const ChunkedDesign& design, const Indices& rows)
      : design_(design),
        rows_(rows),
        bytes_(round_up(std::min(kSamples, length(rows)), kBlock) * kStride) {}

  Index samples() const { return samples_; }
  // With the padding, which is zero.
  Index variants() const { return variants_; }
  std::uint8_t* sample(Index at) const { return bytes_.data() + at * kStride; }

  void load(Index first_sample, Index first_variant) {
    samples_ = std::min(kSamples, length(rows_) - first_sample);
    variants_ = round_up(std::min(kVariants, design_.cols() - first_variant), kByteBlock);
    design_.runtime().for_pieces(variants_, kByteBlock, samples_, [&](Index begin, Index /*end*/) {
      transpose(&rows_[first_sample], first_variant + begin, sample(0) + begin);
    });
  }

 private:
  // kByteBlock variants.
  void transpose(const Index* rows, Index first_variant, std::uint8_t* out) const {
    constexpr Index kLength = kChunk + kByteBlock;
    std::vector<std::uint8_t> by_variant(kByteBlock * kLength);
    std::array<double, kChunk> buffer;
    for (Index at = 0; at < samples_;) {
      const Index first = rows[at] / kChunk * kChunk;
      const Index count = std::min(kChunk, design_.rows() - first);
      for (Index v = 0; v < std::min(kByteBlock, design_.cols() - first_variant); ++v) {
        const double* x = design_.chunk(first_variant + v, first, count, buffer.data());
        const Rounding rounding{x, kByteZero / kUnit, kUnit, &by_variant[v * kLength]};
        design_.runtime().kernels->sum_and_round({x, 0, nullptr}, rounding, count);
      }
      for (; at < samples_ && rows[at] < first + count; ++at) {
        const std::uint8_t* from = &by_variant[rows[at] - first];
        std::uint8_t* to = out + at * kStride;
#pragma GCC unroll 8
        for (Index v = 0; v < kByteBlock; ++v) to[v] = from[v * kLength];
      }
    }
  }

  const ChunkedDesign& design_;
  const Indices& rows_;
  ByteBuffer bytes_;
  Index samples_ = 0;
  Index variants_ = 0;
};

// Adds the products of the samples [begin, end) of one tile with the first of another to `sums`.
void multiply(const Kernels& kernels, const Tile& one, Index begin, Index end, const Tile& other,
              Matrix& sums) {
  // This many of the other's samples stay in the nearest cache.
  constexpr Index kAtOnce = 8;
  for (Index first = 0; first < sums.cols(); first += kAtOnce) {
    const Strided<const std::int8_t> limbs{reinterpret_cast<std::int8_t*>(other.sample(first)),
                                           kStride, std::min(kAtOnce, sums.cols() - first)};
    for (Index at = begin; at < end; at += kPanel) {
      BytePanel panel{{}, one.variants(), one.sample(at)};
      for (Index lane = 0; lane < kPanel; ++lane) {
        panel.values[lane] = one.sample(std::min(at + lane, end - 1));
      }
      kernels.byte_cross(panel, limbs, &sums(at - begin, first));
    }
  }
}

}  // namespace

void sample_products(const ChunkedDesign& design, const Indices& rows, const MatrixView& left,
                     const MatrixView& right, const ProductSink& sink) {
  const Runtime& runtime = design.runtime();
  Tile one(design, rows);
  Tile earlier(design, rows);
  std::vector<Matrix> sums(kSamples / kBlock);
  for (Index first = 0; first < length(rows); first += kSamples) {
    for (Index second = 0; second <= first; second += kSamples) {
      for (Index variant = 0; variant < design.cols(); variant += kVariants) {
        runtime.poll();
        one.load(first, variant);
        if (second < first) earlier.load(second, variant);
        runtime.for_pieces(one.samples(), kBlock, kSamples, [&](Index begin, Index end) {
          Matrix& own = sums[begin / kBlock];
          if (variant == 0) own.setZero(kBlock, second < first ? kSamples : end);
          multiply(*runtime.kernels, one, begin, end, second < first ? earlier : one, own);
          if (variant + kVariants < design.cols()) return;
          sink(first + begin, second,
               own.topRows(end - begin) / (kUnit * kUnit) -
                   left.middleRows(first + begin, end - begin) *
                       right.middleRows(second, own.cols()).transpose());
        });
      }
    }
  }
}

}  // namespace updasc
