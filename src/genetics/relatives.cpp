// A screen multiplies whole allele counts, which tables do several times as fast as bytes, and only
// the pairs that pass get their exact products. A count that is not whole, as for a missing call,
// is rounded up or down at random without bias. Each such rounding moves a product within a range
// of 1, so by Hoeffding's inequality k of them lower it by more than t with a chance of at most
// exp(-2 t^2 / k), whatever the genotypes. Without any, the screen is exact.
#include "genetics/relatives.h"

#include <cstring>
#include <mutex>
#include <random>

#include "genetics/count_bytes.h"
#include "kernels/buffer.h"

namespace updasc {

namespace {

// t^2 / k, for a chance of 1e-12.
constexpr double kSquaredMargin = 13.82;
// Samples whose sums with one tile stay in cache.
constexpr Index kSweepSamples = 2048;
constexpr Index kSweepVariants = 4 * kTritQuads;
constexpr Index kTileBytes = kTritQuads * kTritSamples;

// Consecutive samples with all their variants, as tiles of trits.
class Band {
 public:
  Band(const ChunkedDesign& design, const Indices& rows, Index first, Index count)
      : first_(first),
        count_(count),
        sweeps_(round_up(design.cols(), kSweepVariants) / kSweepVariants),
        width_(round_up(count, kTritSamples)),
        codes_(sweeps_ * kTritQuads * width_),
        sums_(Vector::Zero(width_)),
        roundings_(Vector::Zero(width_)) {
    // Every variant reads the table of draws from a random place on. The seed is fixed, and the
    // draws only decide which pairs are computed.
    std::mt19937 generator(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::vector<std::uint8_t> draws(kStarts + round_up(first + count, kTritSamples));
    Indices starts(sweeps_ * kSweepVariants);
    for (Index& start : starts) start = static_cast<Index>(generator() % kStarts) + first;
    for (std::uint8_t& draw : draws) draw = static_cast<std::uint8_t>(generator() % kAlleleByte);

    design.runtime().for_pieces(count, kSweepSamples, design.cols(), [&](Index begin, Index end) {
      std::vector<std::uint8_t> bytes(kSweepVariants * kSweepSamples, kAlleleByte);
      for (Index sweep = 0; sweep < sweeps_; ++sweep) {
        for (Index v = 0; v < kSweepVariants; ++v) {
          const Index variant = sweep * kSweepVariants + v;
          std::uint8_t* const own = &bytes[v * kSweepSamples];
          if (variant < design.cols()) {
            read_count_bytes(design, variant, &rows[first + begin], end - begin, own);
          } else {
            std::fill_n(own, kSweepSamples, kAlleleByte);
          }
        }
        for (Index at = begin; at < round_up(end, kTritSamples); at += kLaneCount) {
          encode(&bytes[at - begin], &draws[at], &starts[sweep * kSweepVariants], sweep, at);
        }
      }
    });
    sums_ = sums_.array() / kAlleleByte - static_cast<double>(sweeps_ * kSweepVariants);
  }

  Index first() const { return first_; }
  Index count() const { return count_; }
  Index sweeps() const { return sweeps_; }
  std::uint8_t* tile(Index sweep, Index sample) const {
    return codes_.data() + (sweep * width_ + sample) * kTritQuads;
  }
  // Of a sample's unrounded counts less 1, and how many of them were rounded.
  double sum(Index sample) const { return sums_[sample]; }
  double roundings(Index sample) const { return roundings_[sample]; }

 private:
  static constexpr Index kStarts = Index{1} << 18;
  static constexpr Index kLaneCount = 16;
  using ByteLanes = std::uint8_t __attribute__((vector_size(kLaneCount)));
  using SumLanes = std::uint16_t __attribute__((vector_size(kLaneCount)));

  // kLaneCount samples from `sample` on. A comparison gives -1 where it holds.
  void encode(const std::uint8_t* bytes, const std::uint8_t* draws, const Index* starts,
              Index sweep, Index sample) {
    std::uint8_t* const out =
        tile(sweep, sample / kTritSamples * kTritSamples) + sample % kTritSamples;
    ByteLanes code{};
    ByteLanes whole{};
    std::array<SumLanes, 2> sums{};
    for (Index v = 0; v < kSweepVariants; ++v) {
      ByteLanes value;
      ByteLanes draw;
      std::memcpy(&value, bytes + v * kSweepSamples, sizeof value);
      std::memcpy(&draw, draws + starts[v], sizeof draw);
      const ByteLanes raised = value + draw;
      code += code + code -
              reinterpret_cast<ByteLanes>((raised >= kAlleleByte) + (raised >= 2 * kAlleleByte));
      whole -= reinterpret_cast<ByteLanes>((value == 0) | (value == kAlleleByte) |
                                           (value == 2 * kAlleleByte));
      sums[0] += reinterpret_cast<SumLanes>(value) & 0xff;
      sums[1] += reinterpret_cast<SumLanes>(value) >> 8;
      if (v % 4 < 3) continue;
      std::memcpy(out + v / 4 * kTritSamples, &code, sizeof code);
      code = ByteLanes{};
    }
    for (Index lane = 0; lane < kLaneCount; ++lane) {
      const std::uint16_t sum = sums[lane % 2][lane / 2];
      sums_[sample + lane] += sum;
      roundings_[sample + lane] += static_cast<double>(kSweepVariants - whole[lane]);
    }
  }

  Index first_;
  Index count_;
  Index sweeps_;
  Index width_;
  ByteBuffer codes_;
  Vector sums_;
  Vector roundings_;
};

// Some of a band's samples.
struct Stretch {
  const Band& band;
  Index begin;
  Index count;

  Index first() const { return band.first() + begin; }
};

// Column a has the products of sample a of `many` with the tile, in trit_products()' order.
using TritSums = Eigen::Matrix<std::int32_t, kTritSamples, Eigen::Dynamic>;

TritSums trit_sums(const Kernels& kernels, const Stretch& many, const Stretch& tile) {
  constexpr Index kSweepsInShorts = std::numeric_limits<std::int16_t>::max() / kSweepVariants;
  const Index tiles = round_up(many.count, kTritSamples) / kTritSamples;
  TritSums sums = TritSums::Zero(kTritSamples, tiles * kTritSamples);
  const ByteBuffer room(kTritCodes * kTileBytes + sums.size() * Index{sizeof(std::int16_t)});
  auto* const tables = reinterpret_cast<std::int8_t*>(room.data());
  Eigen::Map<Eigen::Matrix<std::int16_t, kTritSamples, Eigen::Dynamic>> shorts(
      reinterpret_cast<std::int16_t*>(tables + kTritCodes * kTileBytes), kTritSamples, sums.cols());
  for (Index first = 0; first < many.band.sweeps(); first += kSweepsInShorts) {
    shorts.setZero();
    const Index end = std::min(first + kSweepsInShorts, many.band.sweeps());
    for (Index sweep = first; sweep < end; ++sweep) {
      kernels.trit_products(tile.band.tile(sweep, tile.begin), many.band.tile(sweep, many.begin),
                            tiles, tables, shorts.data());
    }
    sums += shorts.cast<std::int32_t>();
  }
  return sums;
}

class Screen {
 public:
  Screen(const ChunkedDesign& design, const Indices& rows, const MatrixView& left,
         const MatrixView& right, const RelativeSearch& search)
      : design_(design), rows_(rows), left_(left), right_(right), search_(search) {}

  // False if so many pairs pass that it is faster to compute all.
  bool run(Relatives& found) {
    const Index samples = length(rows_);
    const Index size = round_up(4 * search_.memory / design_.cols() + 1, kTritSamples);
    for (Index first = 0; first < samples && found.is_complete; first += size) {
      const Band band(design_, rows_, first, std::min(size, samples - first));
      if (!screen_bands(band, band, found)) return false;
      for (Index second = 0; second < first; second += size) {
        if (!screen_bands(band, Band(design_, rows_, second, size), found)) return false;
      }
    }
    settle(found);
    return true;
  }

 private:
  bool screen_bands(const Band& one, const Band& other, Relatives& found) {
    constexpr Index kOthersAtOnce = 64 * kTritSamples;
    constexpr Index kMostWaiting = Index{1} << 22;
    constexpr double kMostPassing = 0.03;
    for (Index begin = 0; begin < one.count(); begin += kSweepSamples) {
      const Stretch many{one, begin, std::min(kSweepSamples, one.count() - begin)};
      const Index others = &one == &other ? begin + many.count : other.count();
      for (Index from = 0; from < others && found.is_complete; from += kOthersAtOnce) {
        screen_stretches(many, {other, from, std::min(kOthersAtOnce, others - from)});
        if (passed_ > share_of(screened_, kMostPassing) + length(rows_)) return false;
        if (length(waiting_) > kMostWaiting) settle(found);
      }
    }
    return true;
  }

  void screen_stretches(const Stretch& many, const Stretch& others) {
    std::mutex mutex;
    const auto visit = [&](Index begin, Index end) {
      const Stretch tile{others.band, others.begin + begin, end - begin};
      // Samples before the tile have no pair below the diagonal.
      const Index skipped = std::max<Index>(tile.first() - many.first(), 0);
      const Stretch later{many.band, many.begin + skipped, many.count - skipped};
      const std::vector<SamplePair> pairs = passing_pairs(later, tile);
      const std::scoped_lock lock(mutex);
      waiting_.insert(waiting_.end(), pairs.begin(), pairs.end());
      passed_ += length(pairs);
      screened_ += later.count * tile.count;
    };
    design_.runtime().poll();
    design_.runtime().for_pieces(others.count, kTritSamples, many.count * design_.cols() / 16 + 1,
                                 visit);
  }

  std::vector<SamplePair> passing_pairs(const Stretch& many, const Stretch& tile) const {
    const TritSums sums = trit_sums(*design_.runtime().kernels, many, tile);
    const Matrix corrections = right_.middleRows(tile.first(), tile.count) *
                               left_.middleRows(many.first(), many.count).transpose();
    // x y = (x - 1) (y - 1) + (x - 1) + (y - 1) + 1, with a little to spare for rounding.
    const double least = search_.least - static_cast<double>(design_.cols()) * (1 + 1e-9);
    std::vector<SamplePair> pairs;
    for (Index a = 0; a < many.count; ++a) {
      const Index diagonal = many.first() + a - tile.first();
      const double needed = least - many.band.sum(many.begin + a);
      const double roundings = many.band.roundings(many.begin + a);
      for (Index b = 0; b < std::min(tile.count, diagonal + 1); ++b) {
        const double lacking = needed - tile.band.sum(tile.begin + b) + corrections(b, a) -
                               sums(b / 2 + b % 2 * (kTritSamples / 2), a);
        const double allowed = kSquaredMargin * (roundings + tile.band.roundings(tile.begin + b));
        if (lacking * std::abs(lacking) <= allowed || b == diagonal) {
          pairs.push_back({many.first() + a, tile.first() + b, 0});
        }
      }
    }
    return pairs;
  }

  void settle(Relatives& found) {
    pair_products(design_, rows_, waiting_);
    for (SamplePair& pair : waiting_) {
      pair.product -= left_.row(pair.one).dot(right_.row(pair.other));
      if (pair.one == pair.other || pair.product >= search_.least) found.pairs.push_back(pair);
    }
    waiting_.clear();
    found.is_complete = length(found.pairs) <= search_.most;
  }

  const ChunkedDesign& design_;
  const Indices& rows_;
  const MatrixView& left_;
  const MatrixView& right_;
  RelativeSearch search_;
  std::vector<SamplePair> waiting_;
  Index screened_ = 0;
  Index passed_ = 0;
};

Relatives relatives_among_all(const ChunkedDesign& design, const Indices& rows,
                              const MatrixView& left, const MatrixView& right,
                              const RelativeSearch& search) {
  Relatives found{{}, true, false};
  std::mutex mutex;
  const auto keep = [&](Index first, Index second, const Matrix& products) {
    for (Index b = second; b < second + products.cols(); ++b) {
      for (Index a = std::max(first, b); a < first + products.rows(); ++a) {
        if (a != b && products(a - first, b - second) < search.least) continue;
        const std::scoped_lock lock(mutex);
        if (length(found.pairs) >= search.most) throw std::length_error("relatives");
        found.pairs.push_back({a, b, products(a - first, b - second)});
      }
    }
  };
  try {
    sample_products(design, rows, left, right, keep);
  } catch (const std::length_error&) {
    found.is_complete = false;
  }
  return found;
}

}  // namespace

Relatives find_relatives(const ChunkedDesign& design, const Indices& rows, const MatrixView& left,
                         const MatrixView& right, const RelativeSearch& search) {
  Relatives found;
  if (Screen(design, rows, left, right, search).run(found)) return found;
  return relatives_among_all(design, rows, left, right, search);
}

}  // namespace updasc
