// SPDX-License-Identifier: GPL-3.0-or-later
// A view of an array with its length: as much of C++20's std::span as the parsers need.
#pragma once

#include <cstddef>
#include <stdexcept>

namespace gr::dfrc
{

/// Unlike std::span, it throws std::out_of_range at any step outside.
template <class T>
class span
{
public:
    span(T* first, size_t size) : d_first(first), d_size(size) {}
    template <class Container>
    span(Container& whole) : span(whole.data(), whole.size())
    {
    }

    T* data() const { return d_first; }
    size_t size() const { return d_size; }
    T& operator[](size_t index) const { return *subspan(index, 1).data(); }

    span subspan(size_t offset, size_t count) const
    {
        if (offset > d_size || count > d_size - offset)
            throw std::out_of_range("a field lies beyond the end of its array");
        return {d_first + offset, count};
    }

private:
    T* d_first;
    size_t d_size;
};

} // namespace gr::dfrc
