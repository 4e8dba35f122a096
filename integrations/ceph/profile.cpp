#include "profile.hpp"

#include <algorithm>
#include <cerrno>
#include <numeric>

namespace curvelrc_ceph {
namespace {

const std::vector<std::string> lrc_keys = {"k", "groups", "global", "local"};
const std::vector<std::string> other_keys = {
    "m",           "spec",  "crush-root", "crush-failure-domain", "crush-device-class",
    "stripe_unit", "plugin"};

constexpr unsigned page_size = 4096;

[[noreturn]] void refuse(const std::string &cause) {
    throw Error(EINVAL, cause);
}

bool contains(const std::vector<std::string> &keys, const std::string &key) {
    return std::find(keys.begin(), keys.end(), key) != keys.end();
}

// A misspelt key would give a weaker pool than was meant, for ever. This also keeps the plugin out
// of the layers of Ceph's `lrc`, which ignores chunk mappings and always passes `technique`.
void check_keys(const Profile &profile) {
    for (const auto &[key, value] : profile) {
        if (!contains(lrc_keys, key) && !contains(other_keys, key)) {
            std::string known;
            for (const auto &keys : {lrc_keys, other_keys})
                for (const auto &name : keys)
                    known += (known.empty() ? "" : ", ") + name;
            refuse("unknown key '" + key + "': the keys are " + known);
        }
        if (value.find('\0') != std::string::npos)
            refuse("the value of '" + key + "' holds a NUL byte");
        if ((contains(lrc_keys, key) || key == "m") &&
            (value.empty() || value.find_first_not_of("0123456789") != std::string::npos))
            refuse(key + "=" + value + " is not a whole number");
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
        refuse("spec=" + spec->second + " contradicts the other keys, which say " + from_keys);
    return coder;
}

/// Ceph's tools read `k` and `m` from a profile, so both must be there, and true.
void set_count(Profile &profile, const std::string &key, int count, const std::string &what) {
    const std::string text = std::to_string(count);
    std::string &value = profile.try_emplace(key, text).first->second;
    if (value.substr(std::min(value.find_first_not_of('0'), value.size())) != text)
        refuse(key + "=" + value + ", but " + profile.at("spec") + " has " + text + " " + what);
    value = text;
}

} // namespace

std::shared_ptr<const Coder> open_profile(Profile &profile) {
    check_keys(profile);
    auto coder = open_code(profile);

    Profile complete = profile;
    complete["spec"] = coder->spec();
    set_count(complete, "k", coder->data_chunks(), "data chunks");
    set_count(complete, "m", coder->chunks() - coder->data_chunks(), "parity chunks");
    complete.try_emplace("crush-root", "default");
    complete.try_emplace("crush-failure-domain", "host");
    complete.try_emplace("crush-device-class", "");
    // Ceph would round its default up to whole symbols, and then write no chunk in whole pages.
    if (page_size % coder->granule() != 0)
        complete.try_emplace("stripe_unit", std::to_string(std::lcm(page_size, coder->granule())));
    profile = std::move(complete);
    return coder;
}

} // namespace curvelrc_ceph
