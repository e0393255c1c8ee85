#pragma once

#include "kernels/algebra.h"
#include "kernels/buffer.h"

namespace updasc {

// A column-major square matrix that grows. Beyond its order lie kSpare rows and columns of finite
// numbers, so that vector loops need no remainder.
//
// With K `copies`, only rows and columns that are equal modulo K have an entry. Then K columns are
// stored as their sum, and operator() counts the stored ones.
class Square {
 public:
  static constexpr Index kSpare = 16;

  explicit Square(Index copies = 1) : copies_(copies) {}

  Index copies() const { return copies_; }
  double entry(Index row, Index column) const {
    if (copies_ == 1) return (*this)(row, column);
    return (row - column) % copies_ == 0 ? (*this)(row, column / copies_) : 0;
  }
  double& operator()(Index row, Index column) { return data()[row + column * stride_]; }
  const double& operator()(Index row, Index column) const { return data()[row + column * stride_]; }

  Index capacity() const { return stride_; }

  // Makes room for `order`, and keeps the top left corner of order `kept`.
  void reserve(Index order, Index kept) {
    if (order + kSpare <= stride_) return;
    Square larger(copies_);
    // An odd number of cache lines, so that a row does not fall into a few cache sets.
    larger.stride_ = round_up(order + kept / 2 + kSpare, 16) + 8;
    const Index cells = larger.stride_ * (larger.stride_ / copies_ + 1);
    larger.storage_ = ByteBuffer(cells * Index{sizeof(double)});
    std::fill_n(larger.data(), cells, 0.0);
    for (Index c = 0; c < kept / copies_; ++c) std::copy_n(&(*this)(0, c), kept, &larger(0, c));
    *this = std::move(larger);
  }

 private:
  double* data() const { return reinterpret_cast<double*>(storage_.data()); }

  Index copies_;
  ByteBuffer storage_;
  Index stride_ = 0;
};

}  // namespace updasc
