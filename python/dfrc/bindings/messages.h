// SPDX-License-Identifier: GPL-3.0-or-later
// The usual Python values to and from PMTs in one call; pmt's own bindings take several for each.
#pragma once

#include <pmt/pmt.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace gr::dfrc::message_bindings
{

namespace py = pybind11;

/// Turns endless nesting into Python's RecursionError.
struct nesting {
    nesting()
    {
        if (Py_EnterRecursiveCall(" in a message"))
            throw py::error_already_set();
    }
    ~nesting() { Py_LeaveRecursiveCall(); }
};

struct vector_type {
    char kind; ///< as NumPy's dtype has it
    py::ssize_t item_bytes;
    const char* dtype;
    bool (*matches)(pmt::pmt_t);
    pmt::pmt_t (*make)(size_t, const void*);
};

template <class T, pmt::pmt_t (*init)(size_t, const T*)>
pmt::pmt_t make_vector(size_t n, const void* items)
{
    return init(n, static_cast<const T*>(items));
}

inline constexpr vector_type vector_types[] = {
    {'u', 1, "u1", pmt::is_u8vector, make_vector<uint8_t, pmt::init_u8vector>},
    {'c', 8, "c8", pmt::is_c32vector, make_vector<std::complex<float>, pmt::init_c32vector>},
    {'i', 8, "i8", pmt::is_s64vector, make_vector<int64_t, pmt::init_s64vector>},
    {'f', 8, "f8", pmt::is_f64vector, make_vector<double, pmt::init_f64vector>},
    {'f', 4, "f4", pmt::is_f32vector, make_vector<float, pmt::init_f32vector>},
    {'c', 16, "c16", pmt::is_c64vector, make_vector<std::complex<double>, pmt::init_c64vector>}};

inline pmt::pmt_t to_vector(const py::array& array)
{
    if (!array)
        throw std::bad_alloc();
    const py::dtype dtype = array.dtype();
    for (const vector_type& type : vector_types)
        if (type.kind == dtype.kind() && type.item_bytes == dtype.itemsize() &&
            dtype.attr("isnative").cast<bool>())
            return type.make(array.size(), array.data());
    throw py::type_error("a message cannot hold an array of " + std::string(py::repr(dtype)));
}

/// `other` converts what this does not know.
inline pmt::pmt_t to_pmt(py::handle value, py::handle other)
{
    PyObject* const object = value.ptr();
    if (PyBool_Check(object))
        return pmt::from_bool(object == Py_True);
    if (PyFloat_Check(object))
        return pmt::from_double(PyFloat_AS_DOUBLE(object));
    if (int overflow; PyLong_Check(object))
        if (const long number = PyLong_AsLongAndOverflow(object, &overflow); !overflow)
            return pmt::from_long(number);
    if (PyUnicode_Check(object))
        return pmt::intern(value.cast<std::string>());
    if (PyDict_CheckExact(object)) {
        const nesting deeper;
        pmt::pmt_t fields = pmt::make_dict();
        for (const auto [key, item] : py::reinterpret_borrow<py::dict>(value)) {
            if (!PyUnicode_Check(key.ptr()))
                throw py::type_error("a message's keys must be strings");
            fields = pmt::acons(to_pmt(key, other), to_pmt(item, other), fields);
        }
        return fields;
    }
    if (py::isinstance<py::array>(value))
        return to_vector(py::array::ensure(value, py::array::c_style));
    return other(value).cast<pmt::pmt_t>();
}

inline py::object from_vector(const pmt::pmt_t& vector, const vector_type& type)
{
    size_t n_bytes = 0;
    const py::ssize_t n = pmt::length(vector);
    const py::array array(py::dtype(type.dtype), {n}, {type.item_bytes},
                          n ? pmt::uniform_vector_elements(vector, n_bytes) : nullptr);
    py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
    return array;
}

inline py::object from_pmt(const pmt::pmt_t& message, py::handle other)
{
    if (pmt::is_integer(message))
        return py::int_(pmt::to_long(message));
    if (pmt::is_real(message))
        return py::float_(pmt::to_double(message));
    if (pmt::is_symbol(message))
        return py::str(pmt::symbol_to_string(message));
    if (pmt::is_bool(message))
        return py::bool_(pmt::to_bool(message));
    if (pmt::is_null(message))
        return py::none();
    if (pmt::is_uniform_vector(message))
        for (const vector_type& type : vector_types)
            if (type.matches(message))
                return from_vector(message, type);
    if (!pmt::is_pair(message))
        return other(message);

    const nesting deeper;
    if (!pmt::is_dict(message) || !pmt::is_pair(pmt::car(message)))
        return py::make_tuple(from_pmt(pmt::car(message), other),
                              from_pmt(pmt::cdr(message), other));
    py::dict fields;
    for (pmt::pmt_t rest = message; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t item = pmt::car(rest);
        fields[py::str(pmt::symbol_to_string(pmt::car(item)))] = from_pmt(pmt::cdr(item), other);
    }
    return fields;
}

} // namespace gr::dfrc::message_bindings
