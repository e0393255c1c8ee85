#include "samples.h"

namespace updasc {
namespace {

using Bytes = std::vector<std::uint8_t>;

// Calls the loops on `rows` rows, and appends what they give to `results`.
class Trial {
 public:
  Trial(const Kernels& kernels, Index rows, Index vectors, Results& results)
      : kernels_(kernels),
        rows_(rows),
        stride_(round_up(rows, kCodeBlock)),
        vectors_(vectors),
        results_(results),
        x_(samples_.normal(kGroup * stride_)),
        y_(samples_.normal(kGroup * stride_ * vectors)),
        bytes_(samples_.integers<std::uint8_t>(kGroup * stride_, 0, 255)) {}

  void doubles() {
    Panel panel{{}, {0.5, -1, 0, 2}, rows_};
    for (Index c = 0; c < kPanel; ++c) panel.values[c] = &x_[c * stride_];
    keep("dot", Numbers{kernels_.dot(x_.data(), y_.data(), rows_)});
    write("subtract_product", [&](double* out) {
      out[rows_] = kernels_.subtract_product(x_.data(), y_.data(), &x_[stride_], rows_, out);
    });
    write("exponentiate", [&](double* out) {
      kernels_.exponentiate(std::copy_n(x_.data(), rows_, out) - rows_, rows_);
    });
    write("logistic", [&](double* out) {
      const Numbers ones(rows_, 1);
      out[2 * rows_] = kernels_.logistic(
          {x_.data(), y_.data(), ones.data(), &x_[stride_], out, out + rows_}, rows_);
    });
    write("rotate", [&](double* out) { kernels_.rotate(out, out + stride_, rows_, 0.6, 0.8); });
    write("cross", [&](double* out) {
      kernels_.cross(panel, {y_.data(), stride_, vectors_}, out);
    });
    write("combine", [&](double* out) {
      kernels_.combine(panel, y_.data(), {out, stride_, vectors_});
    });
    write("powers", [&](double* out) { kernels_.powers(panel, y_.data(), out); });
    // Small integers, so that single precision is exact.
    const auto x = samples_.integers<float>(2 * rows_, -9, 9);
    auto y = samples_.integers<float>(rows_, -9, 9);
    const auto [first, second] = kernels_.float_sums(x.data(), y.data(), rows_);
    kernels_.float_update(0.5F, x.data(), &x[rows_], y.data(), rows_);
    keep("float_sweep", Numbers{first, second, kernels_.float_product(x.data(), y.data(), rows_)});
    write("fill_group", [&](double* out) { kernels_.fill_group(panel, y_.data(), out); });
    write("group_cross", [&](double* out) {
      kernels_.group_cross(panel, {y_.data(), kGroup * stride_, vectors_}, out, kGroup * vectors_);
    });
    Bytes rounded(rows_);
    const ColumnSums sums = kernels_.sum_and_round({x_.data(), 0.1, y_.data()},
                                                   {y_.data(), 0.2, 20, rounded.data()}, rows_);
    keep("sum_and_round", Numbers{sums.first, sums.second, sums.low, sums.high, sums.rounding});
    keep("sum_and_round", rounded);
  }

  void sparse() {
    const auto rows = samples_.integers<std::int32_t>(rows_, 0, static_cast<int>(rows_) - 1);
    write("sparse_cross", [&](double* out) {
      kernels_.sparse_cross({rows.data(), x_.data(), rows_, 0.3}, y_.data(), out);
    });
    const SparseTriangle triangle{{2, 0, 1}, {0, 1, 3, 6}, {2, 2, 0, 2, 0, 1}, samples_.normal(6)};
    write("solve_group", [&](double* out) { kernels_.solve_group(triangle, out, out + kBlock); });
  }

  void blocks() {
    const auto row = [&](Index at) { return &x_[at * kBlock]; };
    write("add_limb", [&](double* out) {
      kernels_.add_limb({row(0), row(1), row(2), row(3)}, {0.1, 7, 2, 0.3}, row(4), row(5), out,
                        out + kBlock);
    });
    write("bound_block", [&](double* out) {
      out[kBlock] = kernels_.bound_block(row(0), row(1), row(2), 0.4, row(3), out);
    });
    write("score_block", [&](double* out) {
      kernels_.score_block({row(0), row(1), 0.3, 0.7, 1}, row(2), out);
    });
    const std::uint64_t above = kernels_.lanes_above(row(vectors_), 0.2);
    keep("lanes_above", std::vector<std::uint64_t>{above & 0xffffffff, above >> 32});
  }

  void limbs(int limb_max) {
    auto limbs = samples_.integers<std::int8_t>(stride_ * vectors_, -limb_max, limb_max);
    // The largest products of either sign, side by side.
    std::fill_n(limbs.begin(), kByteBlock, vectors_ % 2 == 0 ? limb_max : -limb_max);
    std::fill_n(bytes_.begin(), kByteBlock, 255);
    std::fill_n(&bytes_[stride_], kByteBlock, 0);
    BytePanel bytes{{}, round_up(rows_, kByteBlock), bytes_.data()};
    for (Index c = 0; c < kPanel; ++c) bytes.values[c] = &bytes_[c * stride_];
    CodeColumns codes{{}, {}, {}, kGroup, (rows_ + 3) / 4};
    for (Index c = 0; c < kGroup; ++c) {
      codes.packed[c] = &bytes_[c * stride_];
      codes.last[c] = &bytes_[c * stride_ + kByteBlock];
      codes.values[c] = {127, static_cast<std::uint8_t>(35 * c)};
    }
    codes.values[2] = {1, 0};
    codes.values[3] = {0, 1};
    const Strided<const std::int8_t> all{limbs.data(), stride_, vectors_};
    write("byte_cross", [&](double* out) { kernels_.byte_cross(bytes, all, out); });
    write("code_cross", [&](double* out) { kernels_.code_cross(codes, all, out); });
  }

  void codes() {
    const Index bytes = (rows_ + 3) / 4;
    std::array<const std::uint8_t*, kGroup> packed{};
    for (Index c = 0; c < kGroup; ++c) packed[c] = &bytes_[c * stride_];
    ValuePanel panel;
    panel.rows = rows_;
    for (Index c = 0; c < kPanel; ++c) {
      panel.packed[c] = panel.ahead[c] = packed[c];
      std::copy_n(&x_[4 * c], 4, panel.tables[c].begin());
    }
    write("code_dot", [&](double* out) {
      kernels_.code_dot(panel, {y_.data(), stride_, vectors_}, out);
    });
    write("code_combine", [&](double* out) {
      kernels_.code_combine(panel, y_.data(), {out, stride_, vectors_});
    });
    // Small whole numbers, whose sums are exact in single precision.
    ValuePanel whole = panel;
    for (ValueTable& table : whole.tables) {
      std::copy_n(samples_.integers<double>(4, -3, 3).begin(), 4, table.begin());
    }
    auto floats = samples_.integers<float>(stride_ * vectors_, -9, 9);
    write("float_dot", [&](double* out) {
      kernels_.float_dot(whole, {floats.data(), stride_, vectors_}, out);
    });
    kernels_.float_combine(whole, samples_.integers<double>(kPanel * vectors_, -9, 9).data(),
                           {floats.data(), stride_, vectors_});
    keep("float_combine", floats);
    write("unpack_doubles",
          [&](double* out) { kernels_.unpack_doubles(packed[2], bytes, panel.tables[0], out); });
    write("unpack_group",
          [&](double* out) { kernels_.unpack_group(packed.data(), x_.data(), stride_, out); });
    write("unpack_dosages",
          [&](double* out) { kernels_.unpack_dosages(packed[0], rows_, 0.7, out); });

    Bytes out(stride_);
    kernels_.unpack_bytes(packed[2], stride_ / 4, {1, 0, 255, 254}, out.data());
    keep("unpack_bytes", out);
    kernels_.fill_dosages(packed[0], rows_, 90, out.data());
    keep("fill_dosages", out);
    for (std::uint8_t& mask : out) mask &= 0x55;
    keep("count_codes", kernels_.count_codes(packed[3], out.data(), bytes));
    Numbers counts = samples_.integers<double>(rows_, 0, 2);
    keep("pack_counts", std::array{kernels_.pack_counts(counts.data(), rows_, out.data())});
    keep("pack_counts", out);
    counts.back() = 0.5;
    keep("pack_counts", std::array{kernels_.pack_counts(counts.data(), rows_, out.data())});
  }

  void tables() {
    constexpr Index kTile = kTritQuads * kTritSamples;
    // One tile more than is multiplied, which the loop prefetches.
    const auto trits = samples_.integers<std::uint8_t>((vectors_ + 2) * kTile, 0, kTritCodes - 1);
    std::vector<std::int8_t> room(kTritCodes * kTile);
    auto sums = samples_.integers<std::int16_t>(vectors_ * kTritSamples * kTritSamples, -99, 99);
    kernels_.trit_products(trits.data(), &trits[kTile], vectors_, room.data(), sums.data());
    keep("trit_products", sums);

    const Bytes codes = samples_.integers<std::uint8_t>(kFloatQuads * stride_, 0, 255);
    auto rows = samples_.integers<float>(rows_ * kFloatRow, -99, 99);
    auto entries = samples_.integers<float>(kFloatQuads * kFloatTable * kFloatRow, -99, 99);
    kernels_.add_to_tables(codes.data(), stride_, rows.data(), rows_, entries.data());
    keep("add_to_tables", entries);
    kernels_.add_from_tables(codes.data(), stride_, entries.data(), rows_, rows.data());
    keep("add_from_tables", rows);
  }

 private:
  template <typename Values>
  void keep(const char* name, const Values& values) {
    results_[name].insert(results_[name].end(), values.begin(), values.end());
  }

  // The output starts out random, so that a loop that adds to it or writes too far shows.
  template <typename Loop>
  void write(const char* name, const Loop& loop) {
    Numbers out = y_;
    loop(out.data());
    keep(name, out);
  }

  const Kernels& kernels_;
  Index rows_;
  Index stride_;
  Index vectors_;
  Results& results_;
  Samples samples_;
  Numbers x_;
  Numbers y_;
  Bytes bytes_;
};

}  // namespace

Results kernel_results(const Kernels& kernels, int limb_max) {
  Results results;
  Index vectors = 10;
  for (const Index rows : {1, 7, 64, 255, 256, 333, 1025, 2000, 17001}) {
    Trial trial(kernels, rows, --vectors, results);
    trial.doubles();
    trial.sparse();
    trial.blocks();
    trial.limbs(limb_max);
    trial.codes();
    trial.tables();
  }
  return results;
}

}  // namespace updasc
