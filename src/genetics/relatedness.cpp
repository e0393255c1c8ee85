#include "genetics/relatedness.h"

#include "genetics/count_bytes.h"
#include "genetics/transpose.h"
#include "kernels/buffer.h"

namespace updasc {

namespace {

constexpr double kSquaredUnit = kAlleleByte * kAlleleByte;
constexpr Index kSamples = 4096;
constexpr Index kVariants = 4096;

// Some samples by some variants, with each sample's bytes together.
class Tile {
 public:
  Tile(const ChunkedDesign& design, const Indices& rows, Index most_samples, Index most_variants)
      : design_(design),
        rows_(rows),
        most_samples_(std::min(most_samples, length(rows))),
        most_variants_(most_variants),
        bytes_(round_up(most_samples_, kBlock) * stride()) {}

  Index samples() const { return samples_; }
  // With the padding, which is zero.
  Index variants() const { return variants_; }
  // Rows a power of two apart would compete for the same lines of the cache.
  Index stride() const { return most_variants_ + kByteBlock; }
  std::uint8_t* sample(Index at) const { return bytes_.data() + at * stride(); }

  void load(Index first_sample, Index first_variant) {
    samples_ = std::min(most_samples_, length(rows_) - first_sample);
    variants_ = round_up(std::min(most_variants_, design_.cols() - first_variant), kByteBlock);
    design_.runtime().for_pieces(variants_, kByteBlock, samples_, [&](Index begin, Index /*end*/) {
      transpose(&rows_[first_sample], first_variant + begin, sample(0) + begin);
    });
  }

 private:
  // kByteBlock variants.
  void transpose(const Index* rows, Index first_variant, std::uint8_t* out) const {
    constexpr Index kLength = kSamples + kByteBlock;
    std::vector<std::uint8_t> by_variant(kByteBlock * kLength);
    const Index step = stride();
    for (Index first = 0; first < samples_; first += kSamples) {
      const Index count = std::min(kSamples, samples_ - first);
      for (Index v = 0; v < std::min(kByteBlock, design_.cols() - first_variant); ++v) {
        read_count_bytes(design_, first_variant + v, rows + first, count, &by_variant[v * kLength]);
      }
      // Eight samples by eight variants at a time. The rows beyond the last sample are spare.
      for (Index at = 0; at < count; at += 8) {
        for (Index v = 0; v < kByteBlock; v += 8) {
          transpose_bytes(&by_variant[v * kLength + at], kLength, out + (first + at) * step + v,
                          step);
        }
      }
    }
  }

  const ChunkedDesign& design_;
  const Indices& rows_;
  Index most_samples_;
  Index most_variants_;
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
                                           other.stride(), std::min(kAtOnce, sums.cols() - first)};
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
  Tile one(design, rows, kSamples, kVariants);
  Tile earlier(design, rows, kSamples, kVariants);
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
               own.topRows(end - begin) / kSquaredUnit -
                   left.middleRows(first + begin, end - begin) *
                       right.middleRows(second, own.cols()).transpose());
        });
      }
    }
  }
}

void pair_products(const ChunkedDesign& design, const Indices& rows,
                   std::vector<SamplePair>& pairs) {
  constexpr Index kVariantsAtOnce = 512;
  constexpr Index kPairsAtOnce = 4096;
  const Runtime& runtime = design.runtime();
  std::sort(pairs.begin(), pairs.end(), [](const SamplePair& left, const SamplePair& right) {
    return std::tie(left.one, left.other) < std::tie(right.one, right.other);
  });
  Tile tile(design, rows, length(rows), kVariantsAtOnce);
  // Up to kPanel pairs of one sample go together.
  const auto add = [&](Index begin, Index end) {
    for (Index count = 0; begin < end; begin += count) {
      const std::uint8_t* const own = tile.sample(pairs[begin].one);
      BytePanel panel{{own, own, own, own}, tile.variants(), own};
      for (count = 0; count < std::min(kPanel, end - begin); ++count) {
        if (pairs[begin + count].one != pairs[begin].one) break;
        panel.values[count] = tile.sample(pairs[begin + count].other);
      }
      std::array<double, kPanel> sums{};
      runtime.kernels->byte_cross(panel, {reinterpret_cast<const std::int8_t*>(own), 0, 1},
                                  sums.data());
      for (Index lane = 0; lane < count; ++lane) pairs[begin + lane].product += sums[lane];
    }
  };
  for (Index variant = 0; variant < design.cols(); variant += kVariantsAtOnce) {
    runtime.poll();
    tile.load(0, variant);
    runtime.for_pieces(length(pairs), kPairsAtOnce, kVariantsAtOnce, add);
  }
  for (SamplePair& pair : pairs) pair.product /= kSquaredUnit;
}

}  // namespace updasc
