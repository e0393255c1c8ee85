// A scan crosses into R and back when its design is spread over workers.
#include "r_bridge.h"
#include "screen/local_scanner.h"

using namespace updasc;

namespace {

using Rcpp::Named;

// Each field of the checks that is a plain number, under the name that it has in R.
constexpr std::array<std::pair<const char*, double KktCheck::*>, 4> kCheckFields{
    {{"curvature", &KktCheck::curvature},
     {"margin", &KktCheck::margin},
     {"noise", &KktCheck::noise},
     {"floor", &KktCheck::floor}}};

Rcpp::List request_to_r(const ScanRequest& request) {
  const auto each = [&](const auto& value_of) {
    Rcpp::NumericVector values(request.checks.size());
    std::transform(request.checks.begin(), request.checks.end(), values.begin(), value_of);
    return values;
  };
  Rcpp::List named = Rcpp::List::create(
      Named("residuals") = to_r(request.residuals), Named("skipped") = to_r(request.skipped),
      Named("limit") = static_cast<int>(request.limit),
      Named("lambda") = each([](const KktCheck& check) { return check.level.lambda; }),
      Named("ridge") = each([](const KktCheck& check) { return check.level.ridge; }),
      Named("residual") = each([](const KktCheck& check) { return check.residual + 1; }));
  for (const auto& [name, member] : kCheckFields) named.push_back(each(std::mem_fn(member)), name);
  return named;
}

ScanRequest request_from_r(const Rcpp::List& named, Index cols) {
  ScanRequest request{as_view(named["residuals"]),
                      {},
                      as_indices(named["skipped"], cols),
                      field<int>(named, "limit")};
  const Indices residuals = as_indices(named["residual"], request.residuals.cols());
  for (Index i = 0; i < length(residuals); ++i) {
    const auto value = [&](const char* name) {
      return field<std::vector<double>>(named, name).at(i);
    };
    KktCheck& check = request.checks.emplace_back();
    check.level = {value("lambda"), value("ridge")};
    check.residual = residuals[i];
    for (const auto& [name, member] : kCheckFields) check.*member = value(name);
  }
  return request;
}

// Per check, a matrix with the columns in its first row and their scores in its second.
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
    const Rcpp::List tables(call_back(spec_, "scan", request_to_r(request)));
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
  handle.path.reset();
  handle.scaling = {field<bool>(spec, "center"), field<bool>(spec, "standardize")};
  handle.penalty = penalty_of(spec);
  handle.penalties = std::make_unique<ColumnPenalties>(ColumnPenalties{
      *handle.penalty, as_vector(spec["factors"]),
      as_indices(optional_field(spec, "groups"), handle.design->cols()),
      as_vector(optional_field(spec, "lower")), as_vector(optional_field(spec, "upper"))});
  if (handle.spec.containsElementNamed("scan")) {
    handle.scanner = std::make_unique<RemoteScanner>(handle.spec);
  } else {
    handle.scanner =
        std::make_unique<LocalScanner>(*handle.design, *handle.penalties, handle.scaling);
  }
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_scan(SEXP design, const Rcpp::List& request) {
  const DesignHandle& handle = handle_of(design);
  return result_to_r(handle.scanner->scan(request_from_r(request, handle.design->cols())));
}
