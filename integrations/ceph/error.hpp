// Inside the plugin a failure is an exception. Ceph hears of it as an errno and a message.
#pragma once

#include <cerrno>
#include <new>
#include <ostream>
#include <stdexcept>
#include <string>

namespace curvelrc_ceph {

/// A failure, with the errno under which Ceph will hear of it.
struct Error : std::runtime_error {
    Error(int value, const std::string &cause) : std::runtime_error(cause), number(value) {}
    int number;
};

[[noreturn]] inline void refuse(const std::string &cause) {
    throw Error(EINVAL, cause);
}

inline void require(bool condition, const char *cause) {
    if (!condition)
        refuse(cause);
}

/// The start of a spec or a value, for a message. A matrix can be thousands of characters long.
inline std::string abridged(const std::string &text) {
    constexpr std::size_t longest = 80;
    return text.size() <= longest ? text : text.substr(0, longest) + "...";
}

/// Runs `body`, and turns an exception, which would end the daemon, into a negative errno.
template <class Body> int guarded(Body body, std::ostream *errors = nullptr) {
    const auto report = [&](const std::exception &error, int number) {
        if (errors)
            *errors << "curvelrc: " << error.what();
        return -number;
    };
    try {
        return body();
    } catch (const Error &error) {
        return report(error, error.number);
    } catch (const std::bad_alloc &error) {
        return report(error, ENOMEM);
    } catch (const std::exception &error) {
        return report(error, EIO);
    }
}

} // namespace curvelrc_ceph
