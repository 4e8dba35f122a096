#include "profile.hpp"

#include <algorithm>
#include <numeric>

#include "error.hpp"
#include "placement.hpp"

namespace curvelrc_ceph {
namespace {

using Keys = std::vector<std::string>;

const Keys lrc_keys = {"k", "groups", "global", "local"};
const Keys crush_counts = {"crush-num-failure-domains", "crush-osds-per-failure-domain"};
const Keys other_keys = {"m",
                         "spec",
                         order_key,
                         "stripe_unit",
                         "plugin",
                         "directory",
                         "crush-root",
                         "crush-failure-domain",
                         "crush-device-class"};
/// Every profile that the plugin has ever completed has these.
const Keys stored_keys = {
    "spec", "k", "m", "crush-root", "crush-failure-domain", "crush-device-class"};

constexpr unsigned page_size = 4096;

bool contains(const Keys &keys, const std::string &key) {
    return std::find(keys.begin(), keys.end(), key) != keys.end();
}

// A misspelt key would give a weaker pool than was meant, for ever. This also keeps the plugin out
// of the layers of Ceph's `lrc`, which ignores chunk mappings and always passes `technique`.
void check_keys(const Profile &profile) {
    for (const auto &[key, value] : profile) {
        if (!contains(lrc_keys, key) && !contains(other_keys, key) &&
            !contains(crush_counts, key)) {
            std::string known;
            for (const auto &keys : {lrc_keys, other_keys, crush_counts})
                for (const auto &name : keys)
                    known += (known.empty() ? "" : ", ") + name;
            refuse("unknown key '" + key + "': the keys are " + known);
        }
        if (value.find('\0') != std::string::npos)
            refuse("the value of '" + key + "' holds a NUL byte");
        const bool is_number = contains(lrc_keys, key) || key == "m" ||
                               (contains(crush_counts, key) && !value.empty());
        if (is_number && (value.empty() || value.find_first_not_of("0123456789") != value.npos))
            refuse(key + "=" + abridged(value) + " is not a whole number");
    }
}

/// The spec that the keys other than `spec` amount to, or "" if they name no family.
std::string spec_from_keys(const Profile &profile) {
    if (profile.count("groups") || profile.count("global") || profile.count("local")) {
        std::string spec;
        for (const auto &key : lrc_keys)
            if (profile.count(key))
                spec += (spec.empty() ? "lrc:" : ",") + key + "=" + profile.at(key);
        return spec;
    }
    if (!profile.count("spec") && profile.count("k") && profile.count("m"))
        return "rs:k=" + profile.at("k") + ",m=" + profile.at("m");
    return "";
}

std::shared_ptr<const Coder> open_code(const Profile &profile) {
    const std::string from_keys = spec_from_keys(profile);
    const auto spec = profile.find("spec");
    if (spec == profile.end() && from_keys.empty())
        refuse("the profile names no code: give k, groups and global (such as k=12 groups=2 "
               "global=2), or k and m for Reed-Solomon, or a spec");
    if (spec == profile.end())
        return Coder::open(from_keys);

    auto coder = Coder::open(spec->second);
    if (!from_keys.empty() && Coder::open(from_keys)->spec() != coder->spec())
        refuse("spec=" + abridged(spec->second) + " contradicts the other keys, which say " +
               from_keys);
    return coder;
}

std::string without_leading_zeros(const std::string &digits) {
    return digits.substr(std::min(digits.find_first_not_of('0'), digits.size()));
}

/// Ceph's tools read `k` and `m` from a profile, so both must be there, and true.
void set_count(Profile &profile, const std::string &key, int count, const std::string &what) {
    const std::string text = std::to_string(count);
    std::string &value = profile.try_emplace(key, text).first->second;
    if (without_leading_zeros(value) != text)
        refuse(key + "=" + value + ", but " + abridged(profile.at("spec")) + " has " + text + " " +
               what);
    value = text;
}

/// As with Ceph's own plugins, an empty value means the default.
void complete_crush_keys(Profile &profile) {
    const Profile defaults = {
        {"crush-root", "default"}, {"crush-failure-domain", "host"}, {"crush-device-class", ""}};
    for (const auto &[key, value] : defaults)
        if (profile[key].empty())
            profile[key] = value;

    // A count that is 0, the default, is left out. So a profile that an earlier release of Ceph
    // stored equals the same one with the zeros that Ceph 20's own profiles show.
    constexpr std::size_t most_digits = 9;
    for (const auto &key : crush_counts) {
        const std::string count = without_leading_zeros(profile[key]);
        if (count.size() > most_digits)
            refuse(key + "=" + abridged(count) + " is too large");
        if (count.empty())
            profile.erase(key);
        else
            profile[key] = count;
    }
}

/// Whether the plugin completed this profile at a time when there was one chunk order, and no key
/// for it. An operator's own profile leaves at least one key to the plugin.
bool predates_order_key(const Profile &profile, const Coder &coder) {
    const auto is_given = [&](const std::string &key) { return profile.count(key) > 0; };
    return !is_given(order_key) && std::all_of(stored_keys.begin(), stored_keys.end(), is_given) &&
           profile.at("spec") == coder.spec();
}

ChunkOrder parse_order(const std::string &name) {
    for (const ChunkOrder order :
         {ChunkOrder::ascending, ChunkOrder::interleaved, ChunkOrder::original})
        if (name == name_of(order))
            return order;
    refuse(std::string(order_key) + "=" + abridged(name) +
           " is none of ascending, interleaved and original");
}

} // namespace

OpenProfile open_profile(const Profile &profile) {
    check_keys(profile);
    const auto coder = open_code(profile);

    Profile complete = profile;
    complete["spec"] = coder->spec();
    set_count(complete, "k", coder->data_chunks(), "data chunks");
    set_count(complete, "m", coder->chunks() - coder->data_chunks(), "parity chunks");
    complete_crush_keys(complete);
    // Ceph would round its default up to whole symbols, and then write no chunk in whole pages.
    if (page_size % coder->granule() != 0)
        complete.try_emplace("stripe_unit", std::to_string(std::lcm(page_size, coder->granule())));

    if (predates_order_key(profile, *coder))
        return {coder, ChunkOrder::original, complete};
    if (!complete.count(order_key))
        complete[order_key] = name_of(Placement(complete).best_order(*coder));
    const ChunkOrder order = parse_order(complete.at(order_key));
    return {order == ChunkOrder::interleaved ? Coder::open(coder->spec(), order) : coder, order,
            complete};
}

} // namespace curvelrc_ceph
