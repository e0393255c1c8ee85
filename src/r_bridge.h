// What the bindings share. R counts from 1 and the core from 0; the conversion happens here.
#pragma once

#include <Rcpp/Light>
#include <atomic>

#include "io/packed.h"
#include "linalg/whitener.h"
#include "screen/scan.h"
#include "sumstats/linkage.h"

namespace updasc {

struct OpenPath;

// An open design, which R holds for the length of one call.
struct DesignHandle {
  Rcpp::List spec;  // keeps the data alive
  // A design that is derived from another shares these with it.
  std::shared_ptr<Runtime> runtime;
  std::shared_ptr<std::atomic<double>> progress;
  Storage storage;
  std::unique_ptr<Design> design;
  Scaling scaling;
  std::unique_ptr<Penalty> penalty;
  std::unique_ptr<ColumnPenalties> penalties;
  std::unique_ptr<Scanner> scanner;
  std::shared_ptr<OpenPath> path;
};

inline DesignHandle& handle_of(SEXP pointer) {
  return *Rcpp::XPtr<DesignHandle>(pointer).checked_get();
}

template <typename T>
T field(const Rcpp::List& list, const char* name) {
  return Rcpp::as<T>(list[name]);
}

inline SEXP optional_field(const Rcpp::List& list, const char* name) {
  return list.containsElementNamed(name) ? static_cast<SEXP>(list[name]) : R_NilValue;
}

inline Vector as_vector(SEXP values) {
  if (Rf_isNull(values) != 0) return {};
  const Rcpp::NumericVector numbers(values);
  return Eigen::Map<const Vector>(numbers.begin(), numbers.size());
}

inline Eigen::Map<const Matrix> as_view(const Rcpp::NumericMatrix& values) {
  return {values.begin(), values.nrow(), values.ncol()};
}

inline Indices as_indices(SEXP positions, Index count) {
  Indices indices;
  if (Rf_isNull(positions) != 0) return indices;
  for (const int position : Rcpp::IntegerVector(positions)) {
    if (position < 1 || position > count) throw std::out_of_range("an index is out of bounds");
    indices.push_back(position - 1);
  }
  return indices;
}

inline Rcpp::NumericVector to_r(const Vector& values) {
  return {values.data(), values.data() + values.size()};
}

inline Rcpp::NumericMatrix to_r(const Matrix& values) {
  return {static_cast<int>(values.rows()), static_cast<int>(values.cols()), values.data()};
}

inline Rcpp::IntegerVector to_r(const Indices& indices) {
  Rcpp::IntegerVector positions(indices.size());
  for (Index at = 0; at < length(indices); ++at) positions[at] = static_cast<int>(indices[at] + 1);
  return positions;
}

// An R callback answers NULL when it has failed, and keeps the reason on the R side.
template <typename... Arguments>
Rcpp::RObject call_back(const Rcpp::List& spec, const char* name, const Arguments&... arguments) {
  const Rcpp::RObject answer = field<Rcpp::Function>(spec, name)(arguments...);
  if (answer.isNULL()) throw DesignFailure();
  return answer;
}

// Turns a failed allocation into an error that says what to do.
template <typename Work>
auto within_memory(const Work& work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    throw Rcpp::exception(
        "There is not enough memory for this fit. Lower `dfmax` or `nlambda`, use fewer columns, "
        "or set options(updasc.byte.scan = FALSE) to do without the 8-bit copy of `x`.",
        false);
  }
}

// `progress` is read whenever the runtime reports to R, and must outlive it.
Runtime make_runtime(const Rcpp::List& settings, const std::atomic<double>* progress);
PackedColumns map_genotypes(const Rcpp::List& spec);
Linkage linkage_of(const Rcpp::List& spec);
std::shared_ptr<const Whitener> whitener_of(const Rcpp::List& factor);
std::unique_ptr<Penalty> penalty_of(const Rcpp::List& spec);
std::unique_ptr<Family> family_of(const Rcpp::List& response,
                                  const Kernels* kernels = supported_kernels().front());

}  // namespace updasc
