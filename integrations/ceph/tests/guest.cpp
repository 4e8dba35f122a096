#include "guest.hpp"

#include <cstdlib>
#include <iostream>
#include <random>

namespace curvelrc_ceph {
namespace {

std::string plugin_folder;

// The registry is locked while it loads a plugin, but not while it asks that for a code.
class Guest final : public ceph::ErasureCodePlugin {
    int factory(const std::string &folder, Profile &, Code *, std::ostream *) override {
        plugin_folder = folder;
        int status = EXIT_SUCCESS;
        try {
            run_guest();
        } catch (const std::exception &error) {
            std::cout << "FAIL " << error.what() << '\n';
            status = EXIT_FAILURE;
        }
        std::cout.flush();
        std::_Exit(status);
    }
};

} // namespace

Profile parse_profile(const std::string &text) {
    Profile profile;
    std::istringstream words(text);
    for (std::string word; words >> word;)
        profile[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
    return profile;
}

Code open_code(Profile profile) {
    std::ostringstream errors;
    return open_code(std::move(profile), errors);
}

Code open_code(Profile profile, std::ostringstream &errors) {
    Code code;
    const std::string plugin = profile.try_emplace("plugin", "curvelrc").first->second;
    auto &registry = ceph::ErasureCodePluginRegistry::singleton;
    if (registry.factory(plugin, plugin_folder, profile, &code, &errors) != 0)
        throw std::invalid_argument(errors.str());
    return code;
}

bufferlist random_bytes(unsigned len, unsigned seed) {
    ceph::bufferptr buffer = ceph::buffer::create_page_aligned(len);
    std::mt19937 random(seed);
    char *bytes = buffer.c_str();
    for (unsigned i = 0; i < len; ++i)
        bytes[i] = static_cast<char>(random());
    bufferlist list;
    list.append(buffer);
    return list;
}

Ids all_chunks(const Code &code, const Ids &lost) {
    Ids ids;
    for (unsigned id = 0; id < code->get_chunk_count(); ++id)
        if (!lost.count(id))
            ids.insert(id);
    return ids;
}

int chunk_of(const Code &code, int position) {
    const auto &mapping = code->get_chunk_mapping();
    return mapping.empty() ? position : static_cast<int>(mapping.at(position));
}

Ids data_chunks(const Code &code) {
    Ids ids;
    for (unsigned shard = 0; shard < code->get_data_chunk_count(); ++shard)
        ids.insert(chunk_of(code, shard));
    return ids;
}

Chunks encode(const Code &code, const bufferlist &stripe) {
    Chunks chunks;
    EXPECT(code->encode(all_chunks(code), stripe, &chunks) == 0);
    EXPECT(chunks.size() == code->get_chunk_count());
    return chunks;
}

Chunks fetch(const Chunks &chunks, const Reads &reads) {
    Chunks fetched;
    for (const auto &[id, runs] : reads)
        fetched[id] = chunks.at(id);
    return fetched;
}

} // namespace curvelrc_ceph

extern "C" const char *__erasure_code_version() {
    return CEPH_VERSION;
}

extern "C" int __erasure_code_init(char *name, char *) {
    return ceph::ErasureCodePluginRegistry::singleton.add(name, new curvelrc_ceph::Guest);
}
