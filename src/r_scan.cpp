// A scan crosses into R and back when its design is spread over workers.
#include "r_bridge.h"
#include "solver/local_scanner.h"

using namespace updasc;

namespace {

constexpr Index kProbeFields = 7;

// Per probe, a matrix with the columns in its first row and their scores in its second.
Rcpp::List result_to_r(const ScanResult& result) {
  Rcpp::List tables(result.size());
  for (Index i = 0; i < length(result); ++i) {
    Matrix table(2, length(result[i]));
    for (Index at = 0; at < table.cols(); ++at) {
      table.col(at) << static_cast<double>(result[i][at].column + 1), result[i][at].score;
    }
    tables[i] = to_r(table);
  }
  return tables;
}

class RemoteScanner final : public Scanner {
 public:
  explicit RemoteScanner(const Rcpp::List& spec) : spec_(spec) {}

  ScanResult scan(const ScanRequest& request) override {
    Matrix probes(kProbeFields, length(request.probes));
    for (Index i = 0; i < probes.cols(); ++i) {
      const Probe& probe = request.probes[i];
      probes.col(i) << probe.level.lambda, probe.level.ridge, probe.curvature, probe.margin,
          probe.noise, probe.floor, static_cast<double>(probe.residual);
    }
    const Rcpp::List tables(call_back(spec_, "scan", to_r(request.residuals), to_r(probes),
                                      to_r(request.skipped), static_cast<int>(request.limit)));
    ScanResult result(tables.size());
    for (Index i = 0; i < length(result); ++i) {
      const auto table = Rcpp::as<Rcpp::NumericMatrix>(tables[i]);
      for (int at = 0; at < table.ncol(); ++at) {
        result[i].push_back({static_cast<Index>(table(0, at)) - 1, table(1, at)});
      }
      keep_strongest(result[i], request.limit);
    }
    return result;
  }

 private:
  const Rcpp::List& spec_;
};

}  // namespace

// Readies an open design for scans.
// [[Rcpp::export(rng = false)]]
void core_penalize(SEXP design, const Rcpp::List& spec) {
  DesignHandle& handle = handle_of(design);
  handle.scaling = {field<bool>(spec, "center"), field<bool>(spec, "standardize")};
  handle.penalty = penalty_of(spec);
  handle.penalties = std::make_unique<ColumnPenalties>(
      ColumnPenalties{*handle.penalty, as_vector(spec["factors"])});
  if (handle.spec.containsElementNamed("scan")) {
    handle.scanner = std::make_unique<RemoteScanner>(handle.spec);
  } else {
    handle.scanner =
        std::make_unique<LocalScanner>(*handle.design, *handle.penalties, handle.scaling);
  }
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_scan(SEXP design, const Rcpp::NumericMatrix& residuals,
                     const Rcpp::NumericMatrix& probes, SEXP skipped, int limit) {
  const DesignHandle& handle = handle_of(design);
  ScanRequest request{as_view(residuals), {}, as_indices(skipped, handle.design->cols()), limit};
  for (int i = 0; i < probes.ncol(); ++i) {
    request.probes.push_back({{probes(0, i), probes(1, i)},
                              probes(2, i),
                              probes(3, i),
                              probes(4, i),
                              probes(5, i),
                              static_cast<Index>(probes(6, i))});
  }
  return result_to_r(handle.scanner->scan(request));
}
