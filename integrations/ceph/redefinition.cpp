#include "redefinition.hpp"

#include "error.hpp"

namespace curvelrc_ceph {
namespace {

/// The first profile of a command.
struct Proposal {
    Profile complete;
    /// The chunk of each piece, and that of each shard.
    std::pair<std::vector<int>, std::vector<int>> mapping;
    bool names_order;
};

/// Returns the first profile that came with `messages`, which is `current` if there was none.
const Proposal &first_of_command(std::ostream &messages, const Proposal &current) {
    // The stream holds only a mark, because it can outlive the plugin's code. The profile stays
    // with the thread, which works on one command at a time.
    static const int mark = std::ios_base::xalloc();
    thread_local long last_mark = 0;
    thread_local Proposal first;

    if (messages.iword(mark) == 0 || messages.iword(mark) != last_mark) {
        messages.iword(mark) = ++last_mark;
        first = current;
    }
    return first;
}

Profile without_order(Profile profile) {
    profile.erase(order_key);
    return profile;
}

} // namespace

Profile profile_to_report(const Profile &given, const OpenProfile &opened, std::ostream &messages) {
    const Proposal current{
        opened.complete, {opened.mapping(), opened.coder->mapping()}, given.count(order_key) > 0};
    const Proposal &proposed = first_of_command(messages, current);
    if (proposed.complete.at("spec") != current.complete.at("spec"))
        return current.complete;

    const bool same_chunks = proposed.mapping == current.mapping;
    const bool same_keys = without_order(proposed.complete) == without_order(current.complete);
    if (same_keys && (same_chunks || !proposed.names_order))
        return proposed.complete;
    if (!same_chunks)
        refuse(std::string("the stored profile has another chunk order, and a change would "
                           "scramble its pools: add ") +
               order_key + "=" + name_of(opened.order) + ", or choose another name");
    return current.complete;
}

} // namespace curvelrc_ceph
