// The C++ wrapper: each member reaches its C call, owns what it should, and throws on failure.

#include <curvelrc.hpp>

#include "harness.h"

#include <algorithm>
#include <array>
#include <optional>

using curvelrc::Code;
using curvelrc::Plan;
using Bytes = std::vector<uint8_t>;
using List = std::vector<uint32_t>;

static_assert(!std::is_copy_constructible_v<Code> && std::is_nothrow_move_assignable_v<Code>);
static_assert(!std::is_copy_constructible_v<Plan> && std::is_nothrow_move_assignable_v<Plan>);
static_assert(!std::is_convertible_v<std::vector<const uint8_t *>, curvelrc::Outputs>);
static_assert(!std::is_convertible_v<std::vector<size_t>, curvelrc::Numbers>);

namespace {

constexpr size_t LEN = 333;

struct Stripe {
    Code code{LRC};
    std::vector<Bytes> bytes{N, Bytes(LEN)};
    std::vector<uint8_t *> all, data, parity;

    Stripe() {
        uint64_t seed = 1;
        for (Bytes &shard : bytes) {
            fill_random(shard.data(), LEN, &seed);
            (all.size() < K ? data : parity).push_back(shard.data());
            all.push_back(shard.data());
        }
        code.encode(data, parity, LEN);
    }

    Bytes run(const Plan &plan) const {
        std::vector<const uint8_t *> reads;
        for (uint32_t shard : plan.reads())
            reads.push_back(all[shard]);
        Bytes wanted(LEN);
        plan.run(reads, {wanted.data()}, LEN);
        return wanted;
    }
};

template <class Call> bool throws(clrc_status status, std::string_view words, Call call) {
    try {
        call();
    } catch (const curvelrc::Error &error) {
        return error.status() == status && error.status_name() == clrc_status_name(status) &&
               std::string_view(error.what()).find(words) != std::string_view::npos;
    }
    return false;
}

} // namespace

#define THROWS(kind, words, ...) CHECK(throws(CLRC_ERR_##kind, words, [&] { (void)__VA_ARGS__; }))

TEST(wrapper_describes_the_library_and_a_code) {
    CHECK(curvelrc::version() == clrc_version());
    CHECK(curvelrc::version_number() == CLRC_VERSION_NUMBER);
    CHECK(curvelrc::backends().back() == "portable");
    for (const std::string &backend : curvelrc::backends())
        CHECK(Code(LRC, backend).backend() == backend);

    const Code code("lrc: groups=2, global=2, k=12");
    CHECK(code.spec() == LRC && code.shards() == N && code.data_shards() == K);
    CHECK(code.granule() == 1 && code.field_size() == 256 && code.locality() == 7);
    CHECK(code.groups() == 2 && code.availability() == 1 && code.group_of(7) == 1);
    CHECK(code.distance().lower == 4 && code.distance().upper == 4);
    CHECK(code.shard_len(1000) == 128);
    CHECK(code.dependents(7) == (List{13, 14, 15}));
    CHECK(code.recovery_set(0).helpers == (List{1, 2, 3, 4, 5, 6, 12}));
    CHECK(code.recovery_set(0).coefficients == std::vector<uint16_t>(7, 1));
}

TEST(wrapper_encodes_by_the_generator) {
    Stripe s;
    const std::vector<uint16_t> generator = s.code.generator();
    for (size_t shard = K; shard < N; shard++) {
        Bytes sum(LEN);
        for (size_t row = 0; row < K; row++)
            s.code.mul_add(generator.at(row * N + shard), s.data[row], sum.data(), LEN);
        CHECK(sum == s.bytes[shard]);
    }
    std::array<uint32_t, N> crcs;
    s.code.encode_crc32c({s.all.data(), K}, {s.all.data() + K, N - K}, LEN, crcs);
    for (size_t shard = 0; shard < N; shard++)
        CHECK(crcs[shard] == crc32c(s.all[shard], LEN));
}

TEST(wrapper_plans_and_reconstructs) {
    Stripe s;
    CHECK(s.code.is_recoverable({0}, {0, 1, 2}) && !s.code.is_recoverable({0}, {0, 1, 2, 3}));
    const uint32_t lost[] = {0};
    const Plan plan = s.code.plan(lost, lost);
    CHECK(plan.reads().size() == 7 && plan.reads()[6] == 12 && s.run(plan) == s.bytes[0]);

    Bytes sum = s.run(plan.part({1, 2, 3}));
    s.code.mul_add(1, s.run(plan.part({4, 5, 6, 12})).data(), sum.data(), LEN);
    CHECK(sum == s.bytes[0]);

    List costs(N, 1);
    costs[1] = 1000;
    const Plan cheap = s.code.plan({0}, {0}, costs);
    CHECK(std::count(cheap.reads().begin(), cheap.reads().end(), 1) == 0);
    CHECK(s.run(cheap) == s.bytes[0]);

    const std::vector<Bytes> original = s.bytes;
    s.all[0][0]++, s.all[1][1]++, s.all[15][2]++;
    s.code.reconstruct(s.all, {0, 1, 15}, LEN);
    CHECK(s.bytes == original);
}

TEST(wrapper_updates_and_scrubs) {
    Stripe s;
    CHECK(s.code.verify(s.all, LEN) && s.code.locate(s.all, LEN).empty());
    const Bytes old = s.bytes[9];
    s.all[9][5] ^= 0x40;
    CHECK(!s.code.verify(s.all, LEN) && s.code.locate(s.all, LEN) == List{9});
    CHECK(s.code.verify_group(0, s.all, LEN) && !s.code.verify_group(1, s.all, LEN));
    s.code.update(9, old.data(), s.all[9], s.parity, LEN);
    CHECK(s.code.verify(s.all, LEN));

    Bytes delta(LEN);
    s.all[9][6] ^= delta[6] = 0x11;
    s.code.update_delta(9, delta.data(), s.parity, LEN);
    CHECK(s.code.verify(s.all, LEN));
}

TEST(wrapper_makes_a_code_from_an_array) {
    const Bytes rows{1, 1, 1, 2};
    const Code code = Code::from_matrix(2, rows, "portable");
    CHECK(code.spec() == "matrix:k=2,rows=0101/0102" && code.backend() == "portable");
    CHECK(code.distance().lower == 3);
    CHECK(Code("10+4,matrix=backblaze,groups=2").recovery_set(0).helpers.size() == 5);
    THROWS(COUNT, "last row", Code::from_matrix(3, rows));
    THROWS(SPEC, "k=0", Code::from_matrix(0, rows));
    THROWS(SPEC, "max_shards", Code::from_matrix(2, rows, "", 3));
}

TEST(wrapper_moves_its_handles) {
    Stripe s;
    std::optional<Code> other(std::move(s.code));
    CHECK(other->shards() == N && !s.code.get() && s.code.spec().empty());
    THROWS(NULL, "code", s.code.encode(s.data, s.parity, LEN));

    Plan plan = other->plan({1}, {1});
    plan = other->plan({2}, {2});
    other.reset();
    CHECK(s.run(plan) == s.bytes[2]);
}

TEST(wrapper_throws_the_status_and_the_message) {
    Stripe s;
    const Code &code = s.code;
    const Plan plan = code.plan({0}, {0});
    THROWS(SPEC, "raid", Code("raid:k=3"));
    THROWS(SPEC, "NUL", Code(std::string(LRC) + '\0' + ",local=2"));
    THROWS(SPEC, "max_shards allows 15", Code(LRC, "", N - 1));
    THROWS(BACKEND, "quantum", Code(LRC, "quantum"));
    THROWS(COUNT, "16", code.encode(s.all, s.parity, LEN));
    THROWS(COUNT, "crcs", code.encode_crc32c(s.data, s.parity, LEN, {}));
    THROWS(DUPLICATE, "shard 1", code.reconstruct(s.all, {1, 1}, LEN));
    THROWS(INDEX, "99", code.update(99, nullptr, s.all[0], s.parity, LEN));
    THROWS(NULL, "delta", code.update_delta(0, nullptr, s.parity, LEN));
    THROWS(OVERLAP, "source", code.mul_add(2, s.all[0], s.all[0], LEN));
    THROWS(UNRECOVERABLE, "shard 0", code.plan({0}, {0, 1, 2, 3}));
    THROWS(INDEX, "99", code.is_recoverable({99}, {}));
    THROWS(COUNT, "12", code.verify(s.data, LEN));
    THROWS(INDEX, "99", code.verify_group(99, s.all, LEN));
    THROWS(COUNT, "12", code.locate(s.data, LEN));
    THROWS(INDEX, "99", code.group_of(99));
    THROWS(INDEX, "99", code.recovery_set(0, 99));
    THROWS(INDEX, "99", code.dependents(99));
    THROWS(COUNT, "12", plan.run(s.data, {s.all[15]}, LEN));
    THROWS(INDEX, "99", plan.part({99}));
}

TEST(wrapper_takes_options_and_objects) {
    Stripe s;
    Bytes object(K * LEN - 5), found(object.size());
    uint64_t seed = 2;
    fill_random(object.data(), object.size(), &seed);
    List crcs(N * 3), again(N * 3);
    curvelrc::RunOptions options;
    options.crcs = crcs;
    options.crc_block = 111;
    options.hint = curvelrc::Hint::cold;
    s.code.encode_object(object, 111, s.all, LEN, options);
    CHECK(crcs[3] == crc32c(object.data() + 111, 111));
    options.crcs = again;
    s.code.encode_with(s.data, s.parity, LEN, options);
    CHECK(again == crcs);

    std::vector<const uint8_t *> left(s.all.begin(), s.all.end());
    left[1] = nullptr;
    s.code.decode_object(left, LEN, 111, found);
    CHECK(found == object);

    Bytes copy(LEN);
    options.crc_outputs_only = true;
    const Plan plan = s.code.plan({1}, {});
    THROWS(COUNT, "must have 3", plan.run_with({s.all[1]}, {copy.data()}, LEN, options));
    options.crcs = {again.data(), 3};
    plan.run_with({s.all[1]}, {copy.data()}, LEN, options);
    CHECK(copy == s.bytes[1] && again[0] == crcs[3]);
}

TEST(wrapper_rebuilds_into_other_buffers_and_checks_them) {
    Stripe s;
    Bytes found(LEN);
    s.code.reconstruct_into(s.all, {3}, {found.data()}, LEN);
    CHECK(found == s.bytes[3]);
    CHECK(curvelrc::crc32c(0, found.data(), LEN) == crc32c(found.data(), LEN));
    CHECK(s.code.shard_len_with_cell(1, 4096) == 4096);
    THROWS(COUNT, "outputs", s.code.reconstruct_into(s.all, {3, 4}, {found.data()}, LEN));
}

TEST(wrapper_places_shards) {
    const Code code(LRC);
    const auto tolerance = code.tolerance(code.place(4));
    CHECK(tolerance.lower == 1 && tolerance.upper == 1);
    THROWS(COUNT, "16", code.tolerance({0, 1}));
}
