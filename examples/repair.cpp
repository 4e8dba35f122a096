// Repairs one shard from its group, through the C++ wrapper.

#include <curvelrc.hpp>

#include <iostream>
#include <numeric>

int main() try {
    const curvelrc::Code code("lrc:k=12,groups=2,global=2");
    const size_t n = code.shards(), k = code.data_shards(), len = 4096;

    std::vector<std::vector<uint8_t>> buffers(n, std::vector<uint8_t>(len));
    std::vector<uint8_t *> shards;
    for (auto &buffer : buffers)
        shards.push_back(buffer.data());
    for (size_t i = 0; i < k; i++)
        std::iota(buffers[i].begin(), buffers[i].end(), static_cast<uint8_t>(17 * i));
    code.encode({shards.data(), k}, {shards.data() + k, n - k}, len);

    // Shard 3 is wanted and cannot be read. A store would now fetch the shards that the plan names.
    const curvelrc::Plan plan = code.plan({3}, {3});
    std::vector<const uint8_t *> fetched;
    for (uint32_t shard : plan.reads())
        fetched.push_back(shards[shard]);
    std::vector<uint8_t> repaired(len);
    plan.run(fetched, {repaired.data()}, len);

    const bool same = repaired == buffers[3];
    std::cout << "shard 3 from " << fetched.size() << " others: " << (same ? "right" : "WRONG")
              << '\n';
    return same ? 0 : 1;
} catch (const curvelrc::Error &error) {
    std::cerr << clrc_status_name(error.status()) << ": " << error.what() << '\n';
    return 1;
}
