// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC encoder and the layered decoder, one check in each lane. Part of passes-inl.h.

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{

using namespace ldpc;

constexpr int surest_input = 40, surest_message = 63; // in quarters of a log-likelihood ratio

/// Calls body(size, first vector) for groups of the vectors of a column, from its end to its start.
template <class Body>
HWY_INLINE void for_each_group(int lifting, Body body)
{
    int end = (lifting + soft_lanes - 1) / soft_lanes;
    while (end % vectors_at_once)
        body(std::integral_constant<int, 1>(), --end);
    while (end)
        body(std::integral_constant<int, vectors_at_once>(), end -= vectors_at_once);
}

/// A column as a layer sees it: rotated so that check i reads cell i.
struct rotated_column {
    const int8_t* cells;
    int offset;

    rotated_column() = default;
    rotated_column(const column& bits, int shift, int lifting)
        : cells(bits.cells), offset(shift < 0 ? shift + lifting : shift)
    {
    }

    /// Where a group of vectors starts whose first check is i.
    HWY_INLINE const int8_t* from(int i, int lifting) const
    {
        const int cell = i + offset;
        return cells + (cell < lifting ? cell : cell - lifting);
    }
};

HWY_INLINE void repeat_first_vectors(column& bits, int lifting)
{
    for (int i = 0; i < vectors_at_once * soft_lanes; i += soft_lanes)
        hn::StoreU(hn::Load(softs, bits.cells + i), softs, bits.cells + lifting + i);
}

HWY_INLINE void load_columns(const int8_t* word, int n_columns, int lifting, column* columns)
{
    for (int c = 0; c < n_columns; c++, word += lifting) {
        for (int i = 0; i < lifting; i += soft_lanes)
            hn::Store(hn::LoadU(softs, word + i), softs, columns[c].cells + i);
        repeat_first_vectors(columns[c], lifting);
    }
}

/// The exclusive or of n columns at their first `n_checks`, in whole vectors.
HWY_NOINLINE void parity_of(const rotated_column* columns, int n, int lifting, int n_checks,
                            int8_t* parity)
{
    for_each_group(n_checks, [&](auto size, int first) HWY_ATTR {
        soft_vector sums[size];
        for (soft_vector& sum : sums)
            sum = hn::Zero(softs);
        for (int e = 0; e < n; e++) {
            const int8_t* cells = columns[e].from(first * soft_lanes, lifting);
            for (int v = 0; v < size; v++)
                sums[v] = sums[v] ^ hn::LoadU(softs, cells + v * soft_lanes);
        }
        for (int v = 0; v < size; v++)
            hn::StoreU(sums[v], softs, parity + (first + v) * soft_lanes);
    });
}

void add_parity(const graph& code, int n_layers, int8_t* word, column* columns)
{
    const int lifting = code.lifting, first_parity = code.data_columns;
    load_columns(word, first_parity, lifting, columns);
    rotated_column terms[core_layers * max_degree];
    const auto solve = [&](int unknown, int n_terms) HWY_ATTR {
        int8_t* bits = word + unknown * lifting;
        parity_of(terms, n_terms, lifting, lifting, bits);
        if (unknown < first_parity + core_layers)
            load_columns(bits, 1, lifting, columns + unknown);
    };

    // In the sum of the core's layers all parity cancels, but for one of the first column's three
    // edges: two of them have the same shift.
    const edge* core_end = code.edges + code.first_edge[core_layers];
    int odd_shift = 0, n = 0;
    for (const edge* e = code.edges; e < core_end; e++)
        odd_shift ^= e->column == first_parity ? e->shift : 0;
    for (const edge* e = code.edges; e < core_end; e++)
        if (e->column < first_parity)
            terms[n++] = {columns[e->column], e->shift - odd_shift, lifting};
    solve(first_parity, n);

    // Now each layer has one unknown, its last edge, which is not shifted. The core's last has
    // none.
    for (int layer = 0; layer < n_layers; layer++) {
        if (layer == core_layers - 1)
            continue;
        const edge *e = code.edges + code.first_edge[layer],
                   *last = code.edges + code.first_edge[layer + 1] - 1;
        for (n = 0; e < last; e++)
            terms[n++] = {columns[e->column], e->shift, lifting};
        solve(last->column, n);
    }
}

void load_beliefs(const graph& code, const int8_t* word, int n_columns, beliefs& state)
{
    // No bit starts surer than one check can overrule, since interference makes sure bits wrong.
    const soft_vector most = hn::Set(softs, surest_input), least = hn::Set(softs, -surest_input);
    for (int c = 0; c < n_columns; c++, word += code.lifting) {
        for (int i = 0; i < code.lifting; i += soft_lanes)
            hn::Store(hn::Clamp(hn::LoadU(softs, word + i), least, most), softs,
                      state.columns[c].cells + i);
        repeat_first_vectors(state.columns[c], code.lifting);
    }
    std::fill_n(state.rotation, n_columns, 0);
}

/// Fills `columns` with those of a layer, and returns how many they are.
HWY_INLINE int view_layer(const graph& code, int layer, const beliefs& state,
                          rotated_column* columns)
{
    const edge* edges = code.edges + code.first_edge[layer];
    const int degree = code.first_edge[layer + 1] - code.first_edge[layer];
    for (int e = 0; e < degree; e++) {
        const int c = edges[e].column;
        columns[e] = {state.columns[c], edges[e].shift - state.rotation[c], code.lifting};
    }
    return degree;
}

using magnitudes = hn::Vec<whole<uint8_t>>;
constexpr whole<uint8_t> sizes;

HWY_INLINE magnitudes size_of(soft_vector x) { return hn::BitCast(sizes, hn::Abs(x)); }

/// −x where `sign` is negative.
HWY_INLINE soft_vector times_sign(soft_vector x, soft_vector sign)
{
    return hn::IfThenElse(sign < hn::Zero(softs), hn::Zero(softs) - x, x);
}

/// 16 ln(1 + exp(−x / 4)), rounded: a term of the exact check, in quarters of a soft bit's step.
HWY_INLINE magnitudes jacobian_term(magnitudes x)
{
    HWY_ALIGN static constexpr uint8_t table[16] = {11, 9, 8, 6, 5, 4, 3, 3,
                                                    2,  2, 1, 1, 1, 1, 0, 0};
    const magnitudes index = hn::Min(x, hn::Set(sizes, 15));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(sizes, table[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(sizes, table), index);
#endif
}

/// How sure the parity of two bits is, if they are as sure as `weak` ≤ `strong`.
HWY_INLINE magnitudes box_plus(magnitudes weak, magnitudes strong)
{
    const magnitudes loss = jacobian_term(strong - weak) - jacobian_term(strong + weak);
    // Rounding the loss up makes good the bits that a check does not heed.
    return hn::SaturatedSub(weak, hn::ShiftRight<2>(loss + hn::Set(sizes, 3)));
}

/// What a vector of checks knows of its bits: their parity, and the three least sure.
struct check_inputs {
    magnitudes least, second, third;
    soft_vector parity;

    HWY_INLINE void add(soft_vector bit)
    {
        const magnitudes size = size_of(bit);
        parity = parity ^ bit;
        third = hn::Min(third, hn::Max(second, size));
        second = hn::Min(second, hn::Max(least, size));
        least = hn::Min(least, size);
    }
};

/// Their messages, with the sign that a positive bit gets.
struct check_outputs {
    soft_vector least, second, to_least, to_second, to_others;

    static HWY_INLINE check_outputs of(const check_inputs& in)
    {
        const auto with_sign = [&](magnitudes size) HWY_ATTR {
            return times_sign(hn::BitCast(softs, size), in.parity);
        };
        const magnitudes others = box_plus(in.second, in.third);
        return {hn::BitCast(softs, in.least), hn::BitCast(softs, in.second), with_sign(others),
                with_sign(box_plus(in.least, in.third)),
                with_sign(box_plus(hn::Min(in.least, others), hn::Max(in.least, others)))};
    }

    HWY_INLINE soft_vector to(soft_vector bit) const
    {
        const soft_vector own = hn::Abs(bit);
        const soft_vector unless_least = hn::IfThenElse(own == second, to_second, to_others);
        return times_sign(hn::IfThenElse(own == least, to_least, unless_least), bit);
    }
};

/// Belief propagation in which a check heeds its three least sure bits (the λ-min rule).
template <bool first_visit>
void update_layer(const graph& code, int layer, beliefs& state)
{
    const int lifting = code.lifting;
    rotated_column columns[max_degree];
    const int degree = view_layer(code, layer, state, columns);
    int8_t* const messages = state.messages + code.first_edge[layer] * padded<int8_t>(lifting);

    // Take the old messages out of the beliefs. What remains waits in the messages' place.
    check_outputs checks[max_lifting / soft_lanes];
    int8_t* slot = messages;
    for_each_group(lifting, [&](auto size, int first) HWY_ATTR {
        const magnitudes surest = hn::Set(sizes, surest_message);
        check_inputs inputs[size];
        for (check_inputs& each : inputs)
            each = {surest, surest, surest, hn::Zero(softs)};
        for (int e = 0; e < degree; e++) {
            const int8_t* cells = columns[e].from(first * soft_lanes, lifting);
            for (int v = 0; v < size; v++, slot += soft_lanes) {
                soft_vector rest = hn::LoadU(softs, cells + v * soft_lanes);
                if (!first_visit)
                    rest = hn::SaturatedSub(rest, hn::Load(softs, slot));
                hn::Store(rest, softs, slot);
                inputs[v].add(rest);
            }
        }
        for (int v = 0; v < size; v++)
            checks[first + v] = check_outputs::of(inputs[v]);
    });

    // Put the new messages in, and leave each column rotated as this layer sees it.
    slot = messages;
    for_each_group(lifting, [&](auto size, int first) HWY_ATTR {
        check_outputs outputs[size];
        for (int v = 0; v < size; v++)
            outputs[v] = checks[first + v];
        for (int e = 0; e < degree; e++) {
            int8_t* cells = const_cast<int8_t*>(columns[e].cells) + first * soft_lanes;
            soft_vector updated[size];
            for (int v = 0; v < size; v++, slot += soft_lanes) {
                const soft_vector rest = hn::Load(softs, slot);
                updated[v] = hn::SaturatedAdd(rest, outputs[v].to(rest));
                // Keep only what was really added, or taking it out of a saturated belief would
                // hurt.
                hn::Store(updated[v] - rest, softs, slot);
                hn::Store(updated[v], softs, cells + v * soft_lanes);
            }
        }
    });
    const edge* edges = code.edges + code.first_edge[layer];
    for (int e = 0; e < degree; e++) {
        repeat_first_vectors(state.columns[edges[e].column], lifting);
        state.rotation[edges[e].column] = edges[e].shift;
    }
}

bool core_checks_hold(const graph& code, const beliefs& state)
{
    const int lifting = code.lifting;
    rotated_column columns[max_degree];
    const auto hold = [&](int layer, int n_checks) HWY_ATTR {
        HWY_ALIGN int8_t parity[max_lifting];
        parity_of(columns, view_layer(code, layer, state, columns), lifting, n_checks, parity);
        for (int i = 0; i < n_checks; i += soft_lanes) {
            const auto broken = hn::Load(softs, parity + i) < hn::Zero(softs);
            const auto inside = hn::FirstN(softs, std::min(n_checks - i, soft_lanes));
            if (!hn::AllFalse(softs, hn::And(broken, inside)))
                return false;
        }
        return true;
    };
    // Until the last iterations, a few checks are enough to tell.
    bool all_hold = hold(0, std::min(lifting, max_vector_bytes));
    for (int layer = 0; all_hold && layer < core_layers; layer++)
        all_hold = hold(layer, lifting);
    return all_hold;
}

void read_beliefs(const graph& code, const beliefs& state, int8_t* word)
{
    const int lifting = code.lifting;
    for (int c = 0; c < code.data_columns; c++, word += lifting) {
        const rotated_column bits(state.columns[c], -state.rotation[c], lifting);
        for (int i = 0; i < lifting; i += soft_lanes)
            hn::StoreU(hn::LoadU(softs, bits.from(i, lifting)), softs, word + i);
    }
}

} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
