// Z'V and Z (Z'V) by the method of four Russians. A quad of variants gives each sample a byte. Its
// table first sums the rows of V by that byte, and then holds what the quad adds to such a row.
#include "genetics/components.h"

#include <cstring>

#include "genetics/transpose.h"

namespace updasc {

namespace {

using Words = std::uint64_t __attribute__((vector_size(16)));
using FloatRow = Eigen::Array<float, kFloatRow, 1>;
// A row for each code of two variants.
using PairRows = Eigen::Array<float, kFloatRow, 16>;
using FloatRows = Eigen::Map<Eigen::Array<float, kFloatRow, Eigen::Dynamic>>;

// Uninitialized rows that do not straddle lines of the cache.
class RowBuffer {
 public:
  explicit RowBuffer(Index count) : count_(count), bytes_(count * Index{sizeof(FloatRow)}) {}
  float* row(Index at) const { return reinterpret_cast<float*>(bytes_.data()) + at * kFloatRow; }
  FloatRows all() const { return {row(0), kFloatRow, count_}; }

 private:
  Index count_;
  ByteBuffer bytes_;
};

class QuadProducts {
 public:
  QuadProducts(const PackedColumns& genotypes, const Vector& means, const Vector& factors,
               const Runtime& runtime)
      : genotypes_(genotypes),
        means_(means),
        factors_(factors),
        runtime_(runtime),
        width_(round_up(genotypes.column_bytes(), sizeof(Words))),
        codes_(kQuads * rows()),
        tables_(kQuads * kFloatTable) {}

  Index rows() const { return 4 * width_; }
  Index row_of(Index sample) const { return sample % 4 * width_ + sample / 4; }

  void multiply(const RowBuffer& vectors, const RowBuffer& sums) {
    constexpr Index kRowsAtOnce = 4096;
    const Kernels& kernels = *runtime_.kernels;
    for (Index first = 0; first < means_.size(); first += 4 * kQuads) {
      runtime_.poll();
      const Index quads = std::min(kQuads, round_up((means_.size() - first + 3) / 4, kFloatQuads));
      runtime_.for_pieces(quads, kFloatQuads, kFloatRow * rows(), [&](Index begin, Index end) {
        for (Index quad = begin; quad < end; ++quad) interleave(first + 4 * quad, codes(quad));
        std::fill_n(table(begin), kFloatQuads * kFloatTable * kFloatRow, 0.0F);
        kernels.add_to_tables(codes(begin), rows(), vectors.row(0), rows(), table(begin));
        for (Index quad = begin; quad < end; ++quad) reflect(first + 4 * quad, table(quad));
      });
      runtime_.for_pieces(rows(), kRowsAtOnce, kFloatRow * quads, [&](Index begin, Index end) {
        for (Index quad = 0; quad < quads; quad += kFloatQuads) {
          kernels.add_from_tables(codes(quad) + begin, rows(), table(quad), end - begin,
                                  sums.row(begin));
        }
      });
    }
  }

 private:
  static constexpr Index kQuads = 16 * kFloatQuads;

  std::uint8_t* codes(Index quad) const { return codes_.data() + quad * rows(); }
  float* table(Index quad) const { return tables_.row(quad * kFloatTable); }

  // From four samples of a variant in each byte to four variants of a sample. The last variant
  // stands in for those beyond it.
  void interleave(Index first, std::uint8_t* out) const {
    constexpr Index kWord = sizeof(Words);
    std::array<const std::uint8_t*, 4> columns{};
    for (Index v = 0; v < 4; ++v) {
      columns[v] = genotypes_.columns[std::min(first + v, means_.size() - 1)];
    }
    const Index width = width_;
    const auto turn = [&columns, width, out](Index at, Index bytes) {
      std::array<Words, 4> words{};
#pragma GCC unroll 4
      for (Index v = 0; v < 4; ++v) std::memcpy(&words[v], columns[v] + at, bytes);
      exchange_fields<2>(words[0], words[1]);
      exchange_fields<2>(words[2], words[3]);
      exchange_fields<4>(words[0], words[2]);
      exchange_fields<4>(words[1], words[3]);
#pragma GCC unroll 4
      for (Index v = 0; v < 4; ++v) std::memcpy(out + v * width + at, &words[v], kWord);
    };
    for (Index at = 0; at < width - kWord; at += kWord) turn(at, kWord);
    turn(width - kWord, genotypes_.column_bytes() - (width - kWord));
  }

  // The table has the vectors' sums over the samples with each byte. It gets what the four variants
  // give back to such a sample.
  void reflect(Index first, float* data) const {
    constexpr Index kPairs = 16;
    FloatRows entries(data, kFloatRow, kPairs * kPairs);
    std::array<PairRows, 2> halves{PairRows::Zero(), PairRows::Zero()};
    for (Index code = 0; code < entries.cols(); ++code) {
      halves[0].col(code % kPairs) += entries.col(code);
      halves[1].col(code / kPairs) += entries.col(code);
    }
    halves = {reflected(first, halves[0]), reflected(first + 2, halves[1])};
    for (Index code = 0; code < entries.cols(); ++code) {
      entries.col(code) = halves[0].col(code % kPairs) + halves[1].col(code / kPairs);
    }
  }

  // Likewise for two variants.
  PairRows reflected(Index first, const PairRows& sums) const {
    PairRows shares = PairRows::Zero();
    for (Index variant = first; variant < std::min(first + 2, means_.size()); ++variant) {
      const double mean = means_[variant];
      const Eigen::Array4f values = Eigen::Array4d(2 - mean, 0, 1 - mean, -mean).cast<float>();
      const auto value = [&](Index code) { return values[code >> 2 * (variant - first) & 3]; };
      FloatRow product = FloatRow::Zero();
      for (Index code = 0; code < sums.cols(); ++code) product += value(code) * sums.col(code);
      product *= static_cast<float>(factors_[variant]);
      for (Index code = 0; code < sums.cols(); ++code) shares.col(code) += value(code) * product;
    }
    return shares;
  }

  const PackedColumns& genotypes_;
  const Vector& means_;
  const Vector& factors_;
  const Runtime& runtime_;
  Index width_;
  ByteBuffer codes_;
  RowBuffer tables_;
};

}  // namespace

Matrix relationship_times(const PackedColumns& genotypes, const Vector& means,
                          const Vector& factors, const MatrixView& vectors,
                          const Runtime& runtime) {
  QuadProducts products(genotypes, means, factors, runtime);
  const RowBuffer given(products.rows());
  const RowBuffer sums(products.rows());
  Matrix result(vectors.rows(), vectors.cols());
  for (Index first = 0; first < vectors.cols(); first += kFloatRow) {
    const Index count = std::min(kFloatRow, vectors.cols() - first);
    given.all().setZero();
    sums.all().setZero();
    for (Index i = 0; i < vectors.rows(); ++i) {
      float* const row = given.row(products.row_of(i));
      for (Index v = 0; v < count; ++v) row[v] = static_cast<float>(vectors(i, first + v));
    }
    products.multiply(given, sums);
    for (Index i = 0; i < vectors.rows(); ++i) {
      const float* const row = sums.row(products.row_of(i));
      for (Index v = 0; v < count; ++v) result(i, first + v) = row[v];
    }
  }
  return result;
}

}  // namespace updasc
