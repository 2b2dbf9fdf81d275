// SPDX-License-Identifier: GPL-3.0-or-later
// The numbers and arrays that all kernels share.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <complex>
#include <cstdint>
#include <new>
#include <vector>

namespace gr::dfrc
{

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

inline constexpr double two_pi = 6.283185307179586;

/// |z|², without the hypot that std::norm may take.
template <class T>
T abs2(std::complex<T> z)
{
    return z.real() * z.real() + z.imag() * z.imag();
}

/// A complex row as real and imaginary parts in turn. GCC vectorises plain loops best on these.
template <class T>
const T* parts(const std::complex<T>* row)
{
    return reinterpret_cast<const T*>(row);
}

template <class T>
T* parts(std::complex<T>* row)
{
    return reinterpret_cast<T*>(row);
}

/// The size of the widest vector, and of a cache line.
inline constexpr int max_vector_bytes = 64;

/// `n` rounded up so that a row of as many T is whole vectors on every target.
template <class T>
constexpr int padded(int n)
{
    constexpr int lanes = max_vector_bytes / sizeof(T);
    return (n + lanes - 1) / lanes * lanes;
}

inline constexpr size_t huge_page_bytes = 2 << 20;

/// Asks for huge pages, which spare a radar's sums a thousand faults each.
inline void* allocate_huge(size_t bytes)
{
    void* start = ::operator new(bytes, std::align_val_t(huge_page_bytes));
#ifdef MADV_HUGEPAGE
    madvise(start, bytes, MADV_HUGEPAGE);
#endif
    return start;
}

template <class T>
struct aligned_allocator {
    using value_type = T;

    aligned_allocator() = default;
    template <class U>
    aligned_allocator(const aligned_allocator<U>&)
    {
    }

    // glibc's aligned allocation is several times slower than its plain one. So this takes a little
    // more, and notes in the byte before the cells how much it skipped.
    T* allocate(size_t n)
    {
        if (is_huge(n))
            return static_cast<T*>(allocate_huge(n * sizeof(T)));
        auto* start = static_cast<unsigned char*>(::operator new(n * sizeof(T) + max_vector_bytes));
        const int skip = max_vector_bytes - reinterpret_cast<uintptr_t>(start) % max_vector_bytes;
        start[skip - 1] = skip;
        return reinterpret_cast<T*>(start + skip);
    }
    void deallocate(T* cells, size_t n)
    {
        if (is_huge(n))
            return ::operator delete(cells, std::align_val_t(huge_page_bytes));
        auto* first = reinterpret_cast<unsigned char*>(cells);
        ::operator delete(first - first[-1]);
    }
    static bool is_huge(size_t n) { return n * sizeof(T) >= huge_page_bytes; }
    bool operator==(const aligned_allocator&) const { return true; }
    bool operator!=(const aligned_allocator&) const { return false; }
};

/// A std::vector that starts on a cache line.
template <class T>
using aligned_vector = std::vector<T, aligned_allocator<T>>;

/// Rows of equal length, stored one after another from the start of a cache line.
template <class T>
class rows
{
public:
    rows(int n_rows, int length) : d_length(length), d_cells(static_cast<size_t>(n_rows) * length)
    {
    }

    T* operator[](int row) { return d_cells.data() + row * d_length; }
    const T* operator[](int row) const { return d_cells.data() + row * d_length; }
    int length() const { return d_length; }
    int count() const { return d_length ? d_cells.size() / d_length : 0; }
    void clear() { std::fill(d_cells.begin(), d_cells.end(), T{}); }

private:
    size_t d_length;
    aligned_vector<T> d_cells;
};

} // namespace gr::dfrc
