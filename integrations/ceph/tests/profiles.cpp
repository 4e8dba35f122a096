// Profiles, as a monitor completes and compares them.

#include <map>

#include "stripe.hpp"

namespace curvelrc_ceph {
namespace {

/// `action` fails with a message from the plugin that holds `cause`.
template <class Action> void expect_refusal(const std::string &cause, Action action) {
    std::string message = "it was accepted";
    try {
        action();
    } catch (const std::invalid_argument &refusal) {
        message = refusal.what();
    }
    if (message.rfind("curvelrc: ", 0) != 0 || message.find(cause) == std::string::npos)
        throw std::runtime_error("expected '" + cause + "': " + message);
    EXPECT(message.size() < 500);
}

Profile stored(const std::string &profile) {
    return open(profile)->get_profile();
}

void completion() {
    const Profile complete =
        parse_profile("plugin=curvelrc spec=lrc:k=12,groups=2,global=2 k=12 m=4 crush-root=default "
                      "crush-failure-domain=host crush-device-class= chunk-order=ascending");
    const std::string spec = "spec=LRC:global=2,k=12,groups=2";
    EXPECT(stored(spec) == complete);
    EXPECT(stored("spec=12+2+2") == complete);
    EXPECT(stored(standard).at("spec") == complete.at("spec"));
    EXPECT(stored(spec + " crush-root= crush-failure-domain=") == complete);
    EXPECT(stored(spec + " crush-num-failure-domains=0 crush-osds-per-failure-domain=") ==
           complete);
    EXPECT(stored(spec + " crush-num-failure-domains=04").at("crush-num-failure-domains") == "4");
    EXPECT(stored(spec + " directory=/usr/lib/ceph").at("directory") == "/usr/lib/ceph");
    EXPECT(stored(first_release_profile) == parse_profile(first_release_profile));
}

void refusals() {
    const std::pair<const char *, const char *> bad[] = {
        {"", "names no code"},
        {"k=12", "names no code"},
        {"k=12 groups=2", "global"},
        {"k=12 groups=2 globals=2", "unknown key 'globals'"},
        {"k=12 groups=2 global=", "not a whole number"},
        {"k=12,local=2 groups=2 global=2", "not a whole number"},
        {"k=99999999999999999999999 groups=2 global=2", "k"},
        {"k=12 groups=0 global=2", "groups"},
        {"k=12 groups=2 global=2 m=2", "4 parity chunks"},
        {"k=119 groups=4 global=5", "Ceph allows 127"},
        {"k=1 m=2", "replicated pool"},
        {"k=10 spec=rs:k=12,m=4", "12 data chunks"},
        {"k=12 groups=2 global=2 spec=rs:k=12,m=4", "contradicts"},
        {"spec=raptor:k=12", "raptor"},
        {"spec=hermitian:q=9,k=6", "cannot store bytes"},
        {"spec=hermitian:q=256,k=3000", "Ceph allows 127"},
        {"spec=tamo-barg:q=65536,r=511,fibres=8,k=2000", "Ceph allows 127"},
        {"k=3000 m=1000", "Ceph allows 127"},
        {"spec=matrix:k=2,rows=0101/01", "row"},
        {"k=4 m=2 chunk-order=descending", "none of ascending, interleaved and original"},
        {"k=4 m=2 chunk-order=", "none of ascending, interleaved and original"},
        {"k=4 m=2 crush-num-failure-domains=-1", "not a whole number"},
        {"k=4 m=2 crush-osds-per-failure-domain=99999999999", "too large"},
    };
    for (const auto &entry : bad)
        expect_refusal(entry.second, [&] { open(entry.first); });

    expect_refusal("Ceph allows 127", [] { open("spec=" + matrix_spec(128, 128)); });
    expect_refusal("bytes", [] { open("spec=" + matrix_spec(250, 250)); });
    expect_refusal("63 data chunks", [] { open("k=2 spec=" + matrix_spec(63, 64)); });
}

/// Whether the monitor finds that `proposed` leaves the profile `existing` as it is. It completes
/// each in two steps, and all four calls get the stream of the command.
bool is_unchanged(const std::string &proposed, Profile existing) {
    std::ostringstream messages;
    const auto complete = [&](Profile profile) {
        const Code code = open_code(std::move(profile), messages);
        Profile completed = code->get_profile();
        EXPECT(code->init(completed, &messages) == 0);
        return completed;
    };
    const Profile first = complete(parse_profile(proposed));
    return first == complete(std::move(existing));
}

void setting_again() {
    const std::string unequal = "k=6 groups=3 global=2";
    const Profile old = parse_profile(first_release_profile);
    EXPECT(is_unchanged(unequal, stored(unequal)));
    EXPECT(is_unchanged(unequal, old));
    EXPECT(is_unchanged(first_release_profile, old));
    EXPECT(is_unchanged(unequal + " chunk-order=original", old));
    EXPECT(!is_unchanged(unequal + " chunk-order=original crush-device-class=ssd", old));
    EXPECT(!is_unchanged(standard, old));
    for (const char *change : {" crush-device-class=ssd", " chunk-order=ascending"})
        expect_refusal("add chunk-order=original", [&] { is_unchanged(unequal + change, old); });
    expect_refusal("add chunk-order=ascending",
                   [&] { is_unchanged(unequal + " chunk-order=original", stored(unequal)); });

    // With equal groups the two orders are one, so nothing can be scrambled.
    Profile old_standard = stored(standard);
    old_standard.erase("chunk-order");
    EXPECT(is_unchanged(standard, old_standard));
    EXPECT(!is_unchanged(standard + std::string(" crush-device-class=ssd"), old_standard));

    // None of that reaches the next command, or an OSD.
    EXPECT(stored(unequal).at("chunk-order") == "ascending");
    EXPECT(stored(first_release_profile) == old);
}

std::string on_hosts(const std::string &code, int hosts, int osds) {
    return code + " crush-num-failure-domains=" + std::to_string(hosts) +
           " crush-osds-per-failure-domain=" + std::to_string(osds);
}

/// Of how many of the hosts the data survives the loss, if each has a run of chunks.
int hosts_survived(const std::string &profile, int osds) {
    const Stripe stripe(profile);
    std::map<int, Ids> hosts;
    for (const int id : all_chunks(stripe.code))
        hosts[id / osds].insert(id);
    int survived = 0;
    for (const auto &host : hosts)
        survived += stripe.survives(host.second);
    return survived;
}

void several_chunks_on_a_host() {
    const std::string four = on_hosts(standard, 4, 4), old = four + " chunk-order=ascending";
    EXPECT(hosts_survived(old, 4) == 0);
    EXPECT(hosts_survived(four, 4) == 4);
    EXPECT(hosts_survived(on_hosts("k=48 groups=4 global=3", 8, 7), 7) == 8);
    EXPECT(hosts_survived(on_hosts("k=96 groups=4 global=5", 12, 9), 9) == 12);
    EXPECT(stored(four).at("chunk-order") == "interleaved");
    // In a tie, also where nothing could survive a host.
    for (const std::string &tie :
         {on_hosts(standard, 6, 3), on_hosts("k=12 m=4", 4, 4), on_hosts(standard, 2, 8)})
        EXPECT(stored(tie).at("chunk-order") == "ascending");

    const std::string fatal = on_hosts("spec=matrix:k=4,rows=01010101/01010101", 3, 2);
    expect_refusal("crush-osds-per-failure-domain=1 crush-num-failure-domains=6 would",
                   [&] { open(fatal); });
    EXPECT(hosts_survived(fatal + " chunk-order=ascending", 2) == 1);

    EXPECT(is_unchanged(four, stored(four)) && is_unchanged(four, stored(old)));
    expect_refusal("add chunk-order=ascending",
                   [&] { is_unchanged(four + " crush-device-class=ssd", stored(old)); });
    expect_refusal("add chunk-order=interleaved", [&] { is_unchanged(standard, stored(four)); });
}

} // namespace

std::vector<Test> profile_tests() {
    return {
        {completion, "profiles are completed, and a stored one stays as it is"},
        {refusals, "bad profiles are refused with the cause"},
        {setting_again, "a profile can be set again, and never changes its chunk order"},
        {several_chunks_on_a_host,
         "with several chunks on a host, a new profile gets the order that survives one"},
    };
}

} // namespace curvelrc_ceph
