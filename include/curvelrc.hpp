// curvelrc for C++17: owning handles, arrays that carry their counts, and exceptions.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// Each function is the C call of the same name, and curvelrc.h gives its rules. A failure throws
// curvelrc::Error. Every const member may be called from many threads at once.

#ifndef CURVELRC_HPP
#define CURVELRC_HPP

#include "curvelrc.h"

#include <initializer_list>
#include <iterator>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace curvelrc {

/// A refused call. `what()` names the cause.
class Error : public std::runtime_error {
public:
    Error(clrc_status status, const char *message) : runtime_error(message), status_(status) {}

    /// One of the `CLRC_ERR_` values.
    clrc_status status() const noexcept { return status_; }
    const char *status_name() const noexcept { return clrc_status_name(status_); }

private:
    clrc_status status_;
};

/// A view of an array, made from a vector, an array, a span, `{pointer, count}` or a list in
/// braces. It owns nothing, and a list in braces lives only until the end of the statement.
template <class T> class View {
public:
    constexpr View() noexcept = default;
    constexpr View(T *data, size_t size) noexcept : data_(data), size_(size) {}
    constexpr View(std::initializer_list<std::remove_const_t<T>> list) noexcept
        : View(list.begin(), list.size()) {}
    template <class Array,
              class Entry = std::remove_pointer_t<decltype(std::data(std::declval<Array &>()))>,
              class = std::enable_if_t<std::is_convertible_v<Entry *, T *>>>
    constexpr View(Array &&array) noexcept : View(std::data(array), std::size(array)) {}

    constexpr T *data() const noexcept { return data_; }
    constexpr size_t size() const noexcept { return size_; }
    constexpr T *begin() const noexcept { return data_; }
    constexpr T *end() const noexcept { return data_ + size_; }
    constexpr T &operator[](size_t index) const noexcept { return data_[index]; }

private:
    T *data_ = nullptr;
    size_t size_ = 0;
};

/// Buffers that a call reads.
using Inputs = View<const uint8_t *const>;
/// Buffers that a call may write.
using Outputs = View<uint8_t *const>;
/// Shard numbers, or costs.
using Numbers = View<const uint32_t>;

/// What the caller knows of where its buffers are.
enum class Hint : uint64_t { none = 0, cold = CLRC_RUN_COLD, hot = CLRC_RUN_HOT };

/// The options of one call, as in `clrc_run_options`. Set the members that you need.
struct RunOptions {
    /// Room for just the CRCs that are taken, or empty for none.
    View<uint32_t> crcs{};
    /// The bytes that one CRC covers, or 0 for a whole shard.
    size_t crc_block = 0;
    bool crc_outputs_only = false;
    Hint hint = Hint::none;
};

namespace detail {

inline void check(clrc_status status) {
    if (status != CLRC_OK)
        throw Error(status, clrc_last_error());
}

inline std::string_view text(const char *text_or_null) noexcept {
    return text_or_null ? text_or_null : "";
}

// C would stop at a NUL, and take what stands before it for the whole.
inline const char *whole(const std::string &string, clrc_status status, const char *message) {
    if (string.find('\0') != std::string::npos)
        throw Error(status, message);
    return string.c_str();
}

// The result points into `backend`.
inline clrc_options options(const std::string &backend, size_t max_shards) {
    clrc_options made{};
    made.size = sizeof made;
    if (!backend.empty())
        made.backend = whole(backend, CLRC_ERR_BACKEND, "the name holds a NUL byte");
    made.max_shards = max_shards;
    return made;
}

inline clrc_run_options options(const RunOptions &given) noexcept {
    clrc_run_options made{};
    made.size = sizeof made;
    made.crcs = given.crcs.data();
    made.n_crcs = given.crcs.size();
    made.crc_block = given.crc_block;
    made.flags = static_cast<uint64_t>(given.hint);
    if (given.crc_outputs_only)
        made.flags |= CLRC_RUN_CRC_OUTPUTS;
    return made;
}

struct Free {
    void operator()(clrc_code *code) const noexcept { clrc_code_free(code); }
    void operator()(clrc_plan *plan) const noexcept { clrc_plan_free(plan); }
};

} // namespace detail

/// The version of the library that is running.
inline std::string_view version() noexcept {
    return clrc_version();
}

inline uint32_t version_number() noexcept {
    return clrc_version_number();
}

/// The back ends that this CPU runs, best first.
inline std::vector<std::string> backends() {
    std::vector<std::string> names;
    while (const char *name = clrc_backend_name(names.size()))
        names.emplace_back(name);
    return names;
}

/// The CRC32C of `len` bytes, after bytes whose CRC was `crc`. Start with 0.
inline uint32_t crc32c(uint32_t crc, const uint8_t *bytes, size_t len) noexcept {
    return clrc_crc32c(crc, bytes, len);
}

/// A way to compute some shards from others, from `Code::plan`. It may outlive its code. It can
/// be moved and not copied.
class Plan {
public:
    /// The shards to read, ascending. The view lives as long as the plan.
    Numbers reads() const &noexcept {
        return Numbers(clrc_plan_reads(get()), clrc_plan_read_count(get()));
    }
    Numbers reads() const && = delete;

    /// `read[i]` holds the shard `reads()[i]`, and `wanted[i]` receives the i-th wanted shard.
    void run(Inputs read, Outputs wanted, size_t len) const {
        detail::check(
            clrc_plan_run(get(), read.data(), read.size(), wanted.data(), wanted.size(), len));
    }

    /// As `run`, with CRCs or a hint.
    void run_with(Inputs read, Outputs wanted, size_t len, const RunOptions &options) const {
        const clrc_run_options plain = detail::options(options);
        detail::check(clrc_plan_run_with(get(), read.data(), read.size(), wanted.data(),
                                         wanted.size(), len, &plain));
    }

    /// The share of a node or rack that holds `shards`. It gives partial sums.
    Plan part(Numbers shards) const {
        clrc_plan *made;
        detail::check(clrc_plan_part(get(), shards.data(), shards.size(), &made));
        return Plan(made);
    }

    /// The C handle, which this object still owns.
    const clrc_plan *get() const noexcept { return handle_.get(); }

private:
    friend class Code;
    explicit Plan(clrc_plan *handle) noexcept : handle_(handle) {}

    std::unique_ptr<clrc_plan, detail::Free> handle_;
};

/// A shard is the sum of each helper times its coefficient.
struct RecoverySet {
    std::vector<uint32_t> helpers;
    std::vector<uint16_t> coefficients;
};

/// Proven bounds on a code's distance.
struct Distance {
    size_t lower;
    size_t upper;
};

/// Any `lower` failure domains may fail together, and some `upper + 1` may not.
struct Tolerance {
    size_t lower;
    size_t upper;
};

/// An erasure code. It can be moved and not copied: share it by reference or `std::shared_ptr`.
class Code {
public:
    /// The code that `spec` names. An empty `backend` leaves the choice to the library. A spec of
    /// more shards than a `max_shards` other than 0 is refused before it is built.
    explicit Code(const std::string &spec, const std::string &backend = {}, size_t max_shards = 0) {
        const clrc_options options = detail::options(backend, max_shards);
        const char *text = detail::whole(spec, CLRC_ERR_SPEC, "the spec holds a NUL byte");
        clrc_code *made;
        detail::check(clrc_code_new_with(text, &options, &made));
        handle_.reset(made);
    }

    /// The `matrix:` code of the parity `rows`, which lie one after another, k bytes each.
    static Code from_matrix(size_t k, View<const uint8_t> rows, const std::string &backend = {},
                            size_t max_shards = 0) {
        if (k != 0 && rows.size() % k != 0)
            throw Error(CLRC_ERR_COUNT, "the last row has fewer than k entries");
        const clrc_options options = detail::options(backend, max_shards);
        clrc_code *made;
        detail::check(
            clrc_code_from_matrix(rows.data(), k, k == 0 ? 0 : rows.size() / k, &options, &made));
        return Code(Adopt{}, made);
    }

    /// Computes the n - k `parity` shards from the k `data` shards.
    void encode(Inputs data, Outputs parity, size_t len) const {
        detail::check(
            clrc_encode(get(), data.data(), data.size(), parity.data(), parity.size(), len));
    }

    /// As `encode`, with CRCs or a hint.
    void encode_with(Inputs data, Outputs parity, size_t len, const RunOptions &options) const {
        const clrc_run_options plain = detail::options(options);
        detail::check(clrc_encode_with(get(), data.data(), data.size(), parity.data(),
                                       parity.size(), len, &plain));
    }

    /// Fills all n shards of `stripe` from `object`. A `cell` of 0 gives each data shard one part.
    void encode_object(View<const uint8_t> object, size_t cell, Outputs stripe, size_t len,
                       const RunOptions &options = {}) const {
        const clrc_run_options plain = detail::options(options);
        detail::check(clrc_encode_object(get(), object.data(), object.size(), cell, stripe.data(),
                                         stripe.size(), len, &plain));
    }

    /// Fills `object` from the n shards of `stripe`. A null shard is missing.
    void decode_object(Inputs stripe, size_t len, size_t cell, View<uint8_t> object) const {
        detail::check(clrc_decode_object(get(), stripe.data(), stripe.size(), len, cell,
                                         object.data(), object.size()));
    }

    /// As `encode`, and sets the n `crcs`.
    void encode_crc32c(Inputs data, Outputs parity, size_t len, View<uint32_t> crcs) const {
        detail::check(clrc_encode_crc32c(get(), data.data(), data.size(), parity.data(),
                                         parity.size(), len, crcs.data(), crcs.size()));
    }

    /// Fills the `missing` shards of `stripe`. A null shard is neither read nor filled.
    void reconstruct(Outputs stripe, Numbers missing, size_t len) const {
        detail::check(clrc_reconstruct(get(), stripe.data(), stripe.size(), missing.data(),
                                       missing.size(), len));
    }

    /// Computes the shards `want`, in ascending order, into `outputs`. `stripe` is only read.
    void reconstruct_into(Inputs stripe, Numbers want, Outputs outputs, size_t len) const {
        if (outputs.size() != want.size())
            throw Error(CLRC_ERR_COUNT, "`outputs` must have as many entries as `want`");
        detail::check(clrc_reconstruct_into(get(), stripe.data(), stripe.size(), want.data(),
                                            outputs.data(), want.size(), len));
    }

    /// Brings `parity` up to date after the data shard `index` changed. Null `old_data` is zeros.
    void update(uint32_t index, const uint8_t *old_data, const uint8_t *new_data, Outputs parity,
                size_t len) const {
        detail::check(
            clrc_update(get(), index, old_data, new_data, parity.data(), parity.size(), len));
    }

    /// Applies the XOR of the old and the new bytes to the parities that are not null.
    void update_delta(uint32_t index, const uint8_t *delta, Outputs parity, size_t len) const {
        detail::check(clrc_update_delta(get(), index, delta, parity.data(), parity.size(), len));
    }

    /// Adds `factor` times `source` to `target`, in the code's field.
    void mul_add(uint16_t factor, const uint8_t *source, uint8_t *target, size_t len) const {
        detail::check(clrc_mul_add(get(), factor, source, target, len));
    }

    /// Plans how to get `want` while `missing` cannot be read. `costs` has n entries, or none.
    Plan plan(Numbers want, Numbers missing, Numbers costs = {}) const {
        clrc_plan *made;
        detail::check(clrc_plan_new(get(), want.data(), want.size(), missing.data(), missing.size(),
                                    costs.data(), costs.size(), &made));
        return Plan(made);
    }

    /// Whether `plan` would succeed.
    [[nodiscard]] bool is_recoverable(Numbers want, Numbers missing) const {
        bool recoverable;
        detail::check(clrc_is_recoverable(get(), want.data(), want.size(), missing.data(),
                                          missing.size(), &recoverable));
        return recoverable;
    }

    /// Whether the parity of `stripe` is that of its data.
    [[nodiscard]] bool verify(Inputs stripe, size_t len) const {
        bool sound;
        detail::check(clrc_verify(get(), stripe.data(), stripe.size(), len, &sound));
        return sound;
    }

    /// As `verify`, for one group. The shards outside it may be null.
    [[nodiscard]] bool verify_group(uint32_t group, Inputs stripe, size_t len) const {
        bool sound;
        detail::check(clrc_verify_group(get(), group, stripe.data(), stripe.size(), len, &sound));
        return sound;
    }

    /// The corrupt shards of `stripe`, ascending: none if it is sound.
    [[nodiscard]] std::vector<uint32_t> locate(Inputs stripe, size_t len) const {
        std::vector<uint32_t> bad(shards());
        size_t count;
        detail::check(clrc_locate(get(), stripe.data(), stripe.size(), len, bad.data(), &count));
        bad.resize(count);
        return bad;
    }

    /// The canonical spec, which is what a store keeps.
    std::string spec() const { return std::string(detail::text(clrc_code_spec(get()))); }
    std::string_view backend() const noexcept { return detail::text(clrc_code_backend(get())); }
    size_t shards() const noexcept { return clrc_code_shards(get()); }
    size_t data_shards() const noexcept { return clrc_code_data_shards(get()); }
    size_t granule() const noexcept { return clrc_code_granule(get()); }
    uint32_t field_size() const noexcept { return clrc_code_field_size(get()); }
    size_t locality() const noexcept { return clrc_code_locality(get()); }
    size_t groups() const noexcept { return clrc_code_groups(get()); }
    size_t availability() const noexcept { return clrc_code_availability(get()); }

    uint32_t group_of(uint32_t shard) const {
        uint32_t group;
        detail::check(clrc_code_group_of(get(), shard, &group));
        return group;
    }

    /// How to repair `shard` alone. `set` is below `availability()`.
    RecoverySet recovery_set(uint32_t shard, uint32_t set = 0) const {
        RecoverySet found{std::vector<uint32_t>(shards()), std::vector<uint16_t>(shards())};
        size_t count;
        detail::check(clrc_code_recovery_set(get(), shard, set, found.helpers.data(),
                                             found.coefficients.data(), shards(), &count));
        found.helpers.resize(count);
        found.coefficients.resize(count);
        return found;
    }

    /// k rows of n field elements.
    std::vector<uint16_t> generator() const {
        std::vector<uint16_t> entries(data_shards() * shards());
        detail::check(clrc_code_generator(get(), entries.data(), entries.size()));
        return entries;
    }

    Distance distance() const {
        Distance bounds;
        detail::check(clrc_code_distance(get(), &bounds.lower, &bounds.upper));
        return bounds;
    }

    /// A failure domain for each shard, as a number below `domains`. Store it with the stripes.
    std::vector<uint32_t> place(size_t domains) const {
        std::vector<uint32_t> domain_of(shards());
        detail::check(clrc_code_place(get(), domains, domain_of.data(), domain_of.size()));
        return domain_of;
    }

    /// How many domains may fail, given any number as the domain of each shard.
    Tolerance tolerance(Numbers domain_of) const {
        Tolerance bounds;
        detail::check(clrc_code_tolerance(get(), domain_of.data(), domain_of.size(), &bounds.lower,
                                          &bounds.upper));
        return bounds;
    }

    /// The shard length for an object of `object_len` bytes.
    size_t shard_len(size_t object_len) const {
        size_t len;
        detail::check(clrc_code_shard_len(get(), object_len, &len));
        return len;
    }

    /// The same, for `encode_object` with this `cell`.
    size_t shard_len_with_cell(size_t object_len, size_t cell) const {
        size_t len;
        detail::check(clrc_code_shard_len_with_cell(get(), object_len, cell, &len));
        return len;
    }

    /// The numbers of the parity shards that a change to the data shard `index` changes.
    std::vector<uint32_t> dependents(uint32_t index) const {
        std::vector<uint32_t> found(shards() - data_shards());
        size_t count;
        detail::check(clrc_code_dependents(get(), index, found.data(), found.size(), &count));
        found.resize(count);
        return found;
    }

    /// The C handle, which this object still owns.
    const clrc_code *get() const noexcept { return handle_.get(); }

private:
    struct Adopt {};
    Code(Adopt, clrc_code *handle) noexcept : handle_(handle) {}

    std::unique_ptr<clrc_code, detail::Free> handle_;
};

} // namespace curvelrc

#endif // CURVELRC_HPP
