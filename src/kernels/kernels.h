#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#ifdef __x86_64__
#define UPDASC_AVX2_KERNELS
// avx2.cpp says what stands in the way of GCC on Windows.
#if defined(__clang__) || !defined(_WIN32)
#define UPDASC_AVX512_KERNELS
#endif
#elif defined(__aarch64__)
#define UPDASC_NEON_KERNELS
#endif

namespace updasc {

using Index = std::ptrdiff_t;
using Indices = std::vector<Index>;

template <typename Container>
Index length(const Container& items) {
  return static_cast<Index>(items.size());
}

constexpr Index round_up(Index value, Index multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

// Rounded down.
constexpr Index share_of(Index count, double share) {
  return static_cast<Index>(share * static_cast<double>(count));
}

constexpr Index kPanel = 4;          // columns that a loop handles at once
constexpr Index kBlock = 64;         // columns that a scan handles at once
constexpr Index kByteBlock = 64;     // byte vectors are padded to a multiple of this
constexpr Index kCodeBlock = 256;    // 2-bit codes in kByteBlock bytes
constexpr Index kGroup = 8;          // vectors that are stored together, row by row
constexpr double kByteZero = 128.0;  // the byte for the middle of a column's range

// A dosage is stored as a byte: its count of alleles times this, or kMissingDosage.
constexpr double kDosageUnit = 127;
constexpr std::uint8_t kMissingDosage = 255;

// Columns that are read as `values - centers`.
struct Panel {
  std::array<const double*, kPanel> values{};
  std::array<double, kPanel> centers{};
  Index rows = 0;
  std::array<const double*, kPanel> ahead{};  // the next columns, if they are worth prefetching
};

struct BytePanel {
  std::array<const std::uint8_t*, kPanel> values{};
  Index rows = 0;
  const std::uint8_t* ahead = nullptr;  // kPanel * rows bytes worth prefetching
};

// The byte that stands for each 2-bit code.
using ByteTable = std::array<std::uint8_t, 4>;

// The bytes that one allele and a missing genotype count for.
struct CodeValues {
  std::uint8_t allele = 0;
  std::uint8_t missing = 0;

  ByteTable table() const { return {static_cast<std::uint8_t>(2 * allele), missing, allele, 0}; }
};

// Up to kBlock columns of 2-bit codes. A block of kByteBlock packed bytes meets kCodeBlock bytes of
// a limb: first those for the lowest code of each byte, and so on.
struct CodeColumns {
  std::array<const std::uint8_t*, kBlock> packed{};
  std::array<const std::uint8_t*, kBlock> last{};  // read in place of a final, partial block
  std::array<CodeValues, kBlock> values{};
  Index count = 0;
  Index bytes = 0;
};

// The number that stands for each 2-bit code.
using ValueTable = std::array<double, 4>;

// Columns of 2-bit codes, read as doubles.
struct ValuePanel {
  std::array<const std::uint8_t*, kPanel> packed{};
  std::array<const std::uint8_t*, kPanel> ahead{};  // as many codes worth prefetching
  std::array<ValueTable, kPanel> tables{};
  Index rows = 0;
};

// `count` vectors that lie `stride` apart.
template <typename T>
struct Strided {
  T* data;
  Index stride;
  Index count;

  Strided from(Index row) const { return {data + row, stride, count}; }
};

struct SparseColumn {
  const std::int32_t* rows;
  const double* values;
  Index count;
  double center;
};

// A sparse lower triangular matrix, with its rows in any order. Step k of a solve finds the entry
// order[k]. Its row has the values [starts[k], starts[k + 1]), the last of which is the inverse of
// its diagonal.
struct SparseTriangle {
  std::vector<std::int32_t> order;
  std::vector<std::int32_t> starts;
  std::vector<std::int32_t> columns;
  std::vector<double> values;
};

struct Summing {
  const double* x;
  double shift;
  const double* weights;  // null for all 1
};

// out = round((x - center) * scale) + kByteZero
struct Rounding {
  const double* x = nullptr;
  double center = 0;
  double scale = 0;
  std::uint8_t* out = nullptr;
};

// Weighted sums of `x - shift` and of its square, and its range.
struct ColumnSums {
  double first;
  double second;
  double low;
  double high;
  double rounding;  // the sum of the other column's squared rounding errors
};

// One number for each column of a block.
using BlockRow = std::array<double, kBlock>;

// kBlock values each. A centred column is step * (bytes - zero), plus a remainder whose norm is
// `error`.
struct ByteBlock {
  const double* step;
  const double* zero;
  const double* error;
  const double* deviation;
};

// first_share * first + second_share * second + constant, for each column of a block.
struct RowSum {
  const double* first;
  const double* second;
  double first_share;
  double second_share;
  double constant;
};

// One 8-bit term in the approximation of a vector.
struct Limb {
  double step = 0;
  double sum = 0;     // of its bytes
  double norm = 0;    // of the approximation so far
  double missed = 0;  // the norm of what that still misses
};

// Rows of a logistic model, and where their derivatives go.
struct LogisticRows {
  const double* eta;
  const double* offset;
  const double* y;
  const double* weights;
  double* residual;
  double* curvature;
};

using CodeCounts = std::array<Index, 4>;

// A quad is four variants, with a byte for each sample. A tile of trits has kTritQuads quads of
// kTritSamples samples; its bytes have the allele counts as digits in base 3.
constexpr Index kTritQuads = 12;
constexpr Index kTritSamples = 128;
constexpr Index kTritCodes = 81;
// Tables of floats have a row for each byte of 2-bit codes. The rows to spare keep the common codes
// of different tables from competing for the same lines of the cache.
constexpr Index kFloatRow = 16;
constexpr Index kFloatTable = 256 + 7;
constexpr Index kFloatQuads = 8;

// The vector loops, compiled once for each instruction set.
struct Kernels {
  const char* name;
  // The largest signed byte whose products `byte_cross` adds without saturating.
  double limb_max;

  double (*dot)(const double* x, const double* y, Index n);
  // out = x - y z; returns its sum.
  double (*subtract_product)(const double* x, const double* y, const double* z, Index n,
                             double* out);
  // x becomes exp(x). That is 0 below -708 and infinite above 709.
  void (*exponentiate)(double* x, Index n);
  // Returns the loss of n rows.
  double (*logistic)(const LogisticRows& rows, Index n);
  // (x, y) becomes (cosine x + sine y, cosine y - sine x).
  void (*rotate)(double* x, double* y, Index n, double cosine, double sine);
  // out[kBlock * v + c] += column c . vector v
  void (*cross)(const Panel& panel, Strided<const double> vectors, double* out);
  // out[2 * c] += sum of weights * column c^2, and out[2 * c + 1] likewise with |column c|^3
  void (*powers)(const Panel& panel, const double* weights, double* out);
  // out[kGroup * i + c] = weights[i] * row i of column c
  void (*fill_group)(const Panel& panel, const double* weights, double* out);
  // out[stride * c + kGroup * g + v] += column c . vector v of group g
  void (*group_cross)(const Panel& panel, Strided<const double> groups, double* out, Index stride);
  // vector v += sum over c of coefficients[kPanel * v + c] * column c
  void (*combine)(const Panel& panel, const double* coefficients, Strided<double> vectors);
  // out[v] = column . vector v, for one group.
  void (*sparse_cross)(SparseColumn column, const double* by_row, double* out);
  // Overwrites a group with its solutions; out[v] is the sum of the squares of solution v.
  void (*solve_group)(const SparseTriangle& triangle, double* by_row, double* out);

  // Takes one column's sums and, if `rounding.out` is set, writes another's bytes. Doing both at
  // once keeps memory busy throughout.
  ColumnSums (*sum_and_round)(Summing summing, Rounding rounding, Index n);
  // out[kBlock * v + c] += column c . limb v, exactly for up to 65,536 rows.
  void (*byte_cross)(const BytePanel& panel, Strided<const std::int8_t> limbs, double* out);
  // values = before + a limb's `products`, with a bound on their errors.
  void (*add_limb)(ByteBlock columns, Limb limb, const double* products, const double* before,
                   double* values, double* errors);
  // bounds = (|values + shifts * shift| + errors) * scales; returns the largest.
  double (*bound_block)(const double* values, const double* errors, const double* shifts,
                        double shift, const double* scales, double* bounds);
  // scores = sum * factors
  void (*score_block)(RowSum sum, const double* factors, double* scores);
  // Bit c tells whether values[c] > floor, for one block.
  std::uint64_t (*lanes_above)(const double* values, double floor);

  // As byte_cross. It may also add to the sums that follow, up to a multiple of kPanel columns.
  void (*code_cross)(const CodeColumns& columns, Strided<const std::int8_t> limbs, double* out);
  // Decodes whole blocks, into the order of a limb.
  void (*unpack_bytes)(const std::uint8_t* packed, Index bytes, ByteTable table, std::uint8_t* out);
  // Writes 4 * bytes values in their stored order.
  void (*unpack_doubles)(const std::uint8_t* packed, Index bytes, const ValueTable& table,
                         double* out);
  // Writes the 2-bit codes of n values. Returns false if one of them is not 0, 1 or 2.
  bool (*pack_counts)(const double* x, Index n, std::uint8_t* packed);
  // Counts the 2-bit codes whose low bit is set in `mask`.
  CodeCounts (*count_codes)(const std::uint8_t* packed, const std::uint8_t* mask, Index bytes);
  // As cross and combine.
  void (*code_dot)(const ValuePanel& panel, Strided<const double> vectors, double* out);
  void (*code_combine)(const ValuePanel& panel, const double* coefficients,
                       Strided<double> vectors);
  // The same in single precision, which is two or three times as fast.
  void (*float_dot)(const ValuePanel& panel, Strided<const float> vectors, double* out);
  void (*float_combine)(const ValuePanel& panel, const double* coefficients,
                        Strided<float> vectors);
  // out[kGroup * i + c] = row i of column c, centred, for kGroup columns and a multiple of 32 rows.
  void (*unpack_group)(const std::uint8_t* const* packed, const double* means, Index rows,
                       double* out);

  // Write n dosages as doubles or as they are, with `fill` for the missing ones.
  void (*unpack_dosages)(const std::uint8_t* dosages, Index n, double fill, double* out);
  void (*fill_dosages)(const std::uint8_t* dosages, Index n, std::uint8_t fill, std::uint8_t* out);

  // For sample a of `count` `tiles` and b of the tile `lanes`, adds the products of their counts
  // less 1 to sums[kTritSamples * a + b / 2 + b % 2 * kTritSamples / 2]. `tables` is room for
  // kTritCodes tiles.
  void (*trit_products)(const std::uint8_t* lanes, const std::uint8_t* tiles, Index count,
                        std::int8_t* tables, std::int16_t* sums);
  // For each of kFloatQuads quads, row codes[stride * quad + i] of its table += row i.
  void (*add_to_tables)(const std::uint8_t* codes, Index stride, const float* rows, Index count,
                        float* tables);
  // The reverse: row i += those rows of the tables.
  void (*add_from_tables)(const std::uint8_t* codes, Index stride, const float* tables, Index count,
                          float* rows);

  // In single precision: x . y; y += step * weights * x; and the sums of weights * x and of
  // weights * x^2.
  double (*float_product)(const float* x, const float* y, Index n);
  void (*float_update)(float step, const float* x, const float* weights, float* y, Index n);
  std::array<double, 2> (*float_sums)(const float* x, const float* weights, Index n);
};

const Kernels& portable_kernels();
// Each of these exists where its macro is defined.
const Kernels& avx2_kernels();
const Kernels& avx512_kernels();
const Kernels& neon_kernels();

// The sets that this processor runs, fastest first.
std::vector<const Kernels*> supported_kernels();
const Kernels& find_kernels(const std::string& name);

}  // namespace updasc
