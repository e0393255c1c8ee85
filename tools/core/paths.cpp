#include <cstdio>
#include <fstream>

#include "design/dense.h"
#include "design/dosage.h"
#include "design/genotype.h"
#include "path/path.h"
#include "samples.h"
#include "screen/local_scanner.h"

namespace updasc {
namespace {

constexpr Index kRows = 333;
constexpr Index kCols = 1500;

// Random bytes in a mapped file, as 2-bit codes or as dosages.
std::shared_ptr<PackedColumns> mapped_columns(const std::string& path, bool are_dosages) {
  auto packed = std::make_shared<PackedColumns>();
  packed->samples = kRows;
  packed->are_dosages = are_dosages;
  const auto bytes = Samples().integers<char>(3 + kCols * packed->column_bytes(), 0, 255);
  std::ofstream(path, std::ios::binary).write(bytes.data(), length(bytes));
  const std::uint8_t* first = packed->map(path, kCols);
  for (Index j = 0; j < kCols; ++j) packed->columns.push_back(first + j * packed->column_bytes());
  return packed;
}

// Five columns have effects.
Response draw_response(const Design& design, const std::string& family) {
  const Numbers noise = Samples().normal(2 * kRows);
  const Vector signal = design.combine({10, 300, 700, 1100, 1499}, Vector::Ones(5));
  Response response;
  response.y = signal + Eigen::Map<const Vector>(&noise[kRows], kRows);
  if (family == "binomial") response.y = (response.y.array() > 0).cast<double>();
  response.weights = design.weights();
  response.offset = Vector::Zero(kRows);
  return response;
}

// Each lambda of a path, followed by all its coefficients.
Numbers whole_path(Design& design, const std::string& family_name, const std::string& kind) {
  const Matrix intercept = Matrix::Ones(kRows, 1);
  ModelMatrix x(design, {}, {}, {intercept});
  const auto family = make_family(family_name, draw_response(design, family_name));
  const auto penalty = make_penalty(kind, 3);
  const ColumnPenalties penalties{*penalty, {}, {}, {}, {}};
  LocalScanner scanner(design, penalties, {});
  PathSettings settings;
  settings.grid.count = 30;
  settings.grid.min_ratio = 0.05;
  Path open({x, *family, penalties, 1, 1, 0, 1e-9, 1e-9, 500, 25}, scanner, settings);
  open.advance(settings.grid.count);
  const Stretch path = open.stretch(0, settings.grid.count);
  if (path.points.empty() || path.points.back().size < 5) {
    throw std::runtime_error("a path ended before it found the effects");
  }
  Numbers values;
  for (const Point& point : path.points) {
    Numbers beta(x.cols());
    for (Index at = 0; at < length(point.columns); ++at) beta[point.columns[at]] = point.beta[at];
    values.push_back(point.lambda);
    values.insert(values.end(), beta.begin(), beta.end());
  }
  return values;
}

}  // namespace

Results path_results(const Kernels& kernels, int threads) {
  Runtime runtime;
  runtime.kernels = &kernels;
  runtime.threads = threads;
  Results results;
  const auto add_paths = [&](const std::string& label, Design&& design) {
    design.summarize(Vector::Constant(kRows, 1.0 / kRows));
    results[label + ", MCP"] = whole_path(design, "gaussian", "mcp");
    results[label + ", l0"] = whole_path(design, "gaussian", "l0");
    results[label + ", logistic lasso"] = whole_path(design, "binomial", "lasso");
  };
  const Numbers x = Samples().normal(kRows * (kCols + 2));
  // The first two columns would be the noise of the response.
  add_paths("dense",
            DenseDesign(std::make_shared<DenseValues>(&x[2 * kRows]), kRows, kCols, runtime));
  add_paths("genotypes", GenotypeDesign(mapped_columns("columns", false), runtime));
  add_paths("dosages", DosageDesign(mapped_columns("columns", true), runtime));
  std::remove("columns");
  return results;
}

}  // namespace updasc
