// The trial's client. One process makes thousands of requests, where `rados` would make one. Each
// object or image has its true contents in a local file, which is changed along with it.
//
//     client put|compare POOL FOLDER       writes or reads each file of the folder, whole
//     client ranges POOL FILE K UNIT       reads ranges of an object with K chunks of UNIT bytes
//     client change POOL FILE STRIPE SEED  overwrites, appends and truncates
//     client rbd-create POOL FILE DATA_POOL BYTES
//     client rbd-write POOL FILE SEED
//     client rbd-compare POOL FILE
//     client mon|mgr JSON                  sends a command, as `ceph` would, but sooner

#include <algorithm>
#include <cstring>
#include <deque>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <random>
#include <sstream>

#include <rados/librados.hpp>
#include <rbd/librbd.hpp>

namespace {

using ceph::bufferlist;
using Path = std::filesystem::path;
using std::size_t;

void check(long status, const std::string &what) {
    if (status < 0)
        throw std::runtime_error(what + ": " + std::strerror(static_cast<int>(-status)));
}

std::string load(const Path &path) {
    std::ifstream file(path, std::ios::binary);
    if (!file)
        throw std::runtime_error("cannot open " + path.string());
    std::ostringstream bytes;
    bytes << file.rdbuf();
    return bytes.str();
}

void save(const Path &path, const std::string &bytes) {
    if (!(std::ofstream(path, std::ios::binary) << bytes << std::flush))
        throw std::runtime_error("cannot write " + path.string());
}

bufferlist list_of(const std::string &bytes) {
    bufferlist list;
    list.append(bytes);
    return list;
}

std::string random_bytes(std::mt19937 &random, size_t len) {
    std::string bytes(len, '\0');
    std::generate(bytes.begin(), bytes.end(), [&] { return static_cast<char>(random()); });
    return bytes;
}

void compare(librados::IoCtx &pool, const Path &file) {
    const std::string truth = load(file);
    bufferlist read;
    check(pool.read(file.filename(), read, truth.size() + 1, 0), "reading " + file.string());
    if (read.to_str() != truth)
        throw std::runtime_error(file.string() + " came back changed");
}

struct Range {
    size_t offset;
    size_t len;
};

/// One request, for one or more ranges.
class Read {
public:
    Read(librados::IoCtx &pool, const std::string &object, const std::vector<Range> &ranges)
        : ranges_(ranges), parts_(ranges.size()) {
        librados::ObjectReadOperation operation;
        for (size_t i = 0; i < ranges.size(); ++i)
            operation.read(ranges[i].offset, ranges[i].len, &parts_[i], nullptr);
        check(pool.aio_operate(object, done_, &operation, nullptr), "sending a read");
    }
    Read(const Read &) = delete;
    ~Read() {
        done_->wait_for_complete();
        done_->release();
    }

    bool is_right(const std::string &truth) {
        done_->wait_for_complete();
        check(done_->get_return_value(), "a ranged read");
        for (size_t i = 0; i < ranges_.size(); ++i)
            if (parts_[i].to_str() != truth.substr(ranges_[i].offset, ranges_[i].len))
                return false;
        return true;
    }

    const Range &first() const { return ranges_.front(); }

private:
    std::vector<Range> ranges_;
    std::vector<bufferlist> parts_;
    librados::AioCompletion *done_ = librados::Rados::aio_create_completion();
};

std::vector<std::vector<Range>> requests_for(size_t k, size_t unit, size_t object_size) {
    if (object_size < 4 * k * unit)
        throw std::runtime_error("the object is shorter than four stripes");
    std::mt19937 random(1);
    std::vector<std::vector<Range>> requests;
    for (size_t start = 0; start < 2 * k; ++start) {
        for (size_t chunks = 1; chunks <= 2 * k; ++chunks) {
            requests.push_back({{start * unit, chunks * unit}});
            const size_t odd = random() % unit | 1;
            requests.push_back({{start * unit + odd, chunks * unit - random() % unit}});
        }
        // Ceph fetches one set of chunks for all the ranges of a request.
        requests.push_back({{start * unit + 1, 100}, {(2 * k + random() % k) * unit, 2 * unit}});
        // This one runs past the end.
        requests.push_back({{object_size - 1 - start * unit, 3 * k * unit}});
    }
    return requests;
}

/// Prints the count of requests.
void read_ranges(librados::IoCtx &pool, const Path &file, size_t k, size_t unit) {
    constexpr size_t in_flight = 16;
    const std::string truth = load(file);
    const auto requests = requests_for(k, unit, truth.size());
    std::deque<Read> reads;
    size_t wrong = 0;
    const auto finish_one = [&] {
        if (!reads.front().is_right(truth) && wrong++ == 0)
            std::cerr << "first wrong: " << reads.front().first().len << " bytes at "
                      << reads.front().first().offset << '\n';
        reads.pop_front();
    };
    for (const auto &ranges : requests) {
        reads.emplace_back(pool, file.filename(), ranges);
        if (reads.size() == in_flight)
            finish_one();
    }
    while (!reads.empty())
        finish_one();
    if (wrong > 0)
        throw std::runtime_error(std::to_string(wrong) + " of " + std::to_string(requests.size()) +
                                 " ranged reads of " + file.string() + " gave wrong bytes");
    std::cout << requests.size() << '\n';
}

/// Compares the object after each step.
void change(librados::IoCtx &pool, const Path &file, size_t stripe, unsigned seed) {
    const std::string object = file.filename();
    std::string truth = load(file);
    std::mt19937 random(seed);
    const auto settle = [&](int status, const char *what) {
        check(status, what);
        save(file, truth);
        compare(pool, file);
    };
    const auto overwrite = [&](size_t offset, size_t len) {
        const std::string patch = random_bytes(random, len);
        bufferlist list = list_of(patch);
        truth.resize(std::max(truth.size(), offset + len));
        truth.replace(offset, len, patch);
        settle(pool.write(object, list, len, offset), "an overwrite");
    };
    const auto append = [&](size_t len) {
        bufferlist list = list_of(random_bytes(random, len));
        truth += list.to_str();
        settle(pool.append(object, list, len), "an append");
    };
    const auto truncate = [&](size_t size) {
        truth.resize(size);
        settle(pool.trunc(object, size), "a truncation");
    };

    overwrite(1, 1);
    overwrite(4090, 12);
    overwrite(stripe - 5, 10);
    overwrite(random() % stripe, 2 * stripe + 2);
    append(1);
    append(stripe + 77);
    truncate(3 * stripe);
    truncate(2 * stripe + 1 + random() % stripe);
    append(4097);
    // Both of these leave a hole, which must read as zeros and not as what was cut off.
    truncate(4 * stripe + random() % stripe);
    overwrite(6 * stripe + random() % stripe, 5000);
    overwrite(random() % truth.size(), 1 + random() % 8192);
}

void create_image(librados::IoCtx &pool, const Path &file, const std::string &data_pool,
                  size_t size) {
    librbd::ImageOptions options;
    check(options.set(RBD_IMAGE_OPTION_DATA_POOL, data_pool), "choosing the data pool");
    check(options.set(RBD_IMAGE_OPTION_FEATURES, RBD_FEATURE_LAYERING), "choosing features");
    check(librbd::RBD().create4(pool, file.filename().c_str(), size, options), "making the image");
    save(file, std::string(size, '\0'));
}

void write_image(librbd::Image &image, const Path &file, unsigned seed) {
    constexpr int writes = 100;
    std::string truth = load(file);
    std::mt19937 random(seed);
    for (int i = 0; i < writes; ++i) {
        const size_t len = 1 + random() % (i % 4 == 0 ? 300000 : 9000);
        const size_t offset = random() % (truth.size() - len);
        bufferlist list = list_of(random_bytes(random, len));
        truth.replace(offset, len, list.to_str());
        check(image.write(offset, len, list), "a write to the image");
    }
    check(image.flush(), "flushing the image");
    save(file, truth);
}

void compare_image(librbd::Image &image, const Path &file) {
    const std::string truth = load(file);
    const auto compare_range = [&](size_t offset, size_t len) {
        bufferlist read;
        check(image.read(offset, len, read), "a read from the image");
        if (read.to_str() != truth.substr(offset, len))
            throw std::runtime_error("the image differs in " + std::to_string(len) + " bytes at " +
                                     std::to_string(offset));
    };
    compare_range(0, truth.size());
    std::mt19937 random(1);
    for (int i = 0; i < 100; ++i) {
        const size_t len = 1 + random() % 100000;
        compare_range(random() % (truth.size() - len), len);
    }
}

void run_on_pool(librados::IoCtx &pool, const std::vector<std::string> &words) {
    const std::string &command = words.at(0);
    const Path path = words.at(2);
    const auto number = [&](size_t i) { return std::stoul(words.at(i)); };
    if (command == "put" || command == "compare") {
        if (std::filesystem::is_empty(path))
            throw std::runtime_error(path.string() + " is empty");
        for (const Path &file : std::filesystem::directory_iterator(path)) {
            if (command == "put") {
                bufferlist list = list_of(load(file));
                check(pool.write_full(file.filename(), list), "writing " + file.string());
            } else {
                compare(pool, file);
            }
        }
    } else if (command == "ranges") {
        read_ranges(pool, path, number(3), number(4));
    } else if (command == "change") {
        change(pool, path, number(3), number(4));
    } else if (command == "rbd-create") {
        create_image(pool, path, words.at(3), number(4));
    } else if (command == "rbd-write" || command == "rbd-compare") {
        librbd::Image image;
        check(librbd::RBD().open(pool, image, path.filename().c_str()), "opening the image");
        if (command == "rbd-write")
            write_image(image, path, number(3));
        else
            compare_image(image, path);
    } else {
        throw std::runtime_error("there is no command " + command);
    }
}

void run(const std::vector<std::string> &words) {
    // Without the variable, librados would look for a real cluster.
    const char *settings = std::getenv("CEPH_CONF");
    if (!settings || words.size() < 2)
        throw std::runtime_error("set CEPH_CONF, and see client.cpp for the commands");
    librados::Rados cluster;
    check(cluster.init("admin"), "starting librados");
    check(cluster.conf_read_file(settings), settings);
    check(cluster.connect(), "connecting");

    if (words[0] == "mon" || words[0] == "mgr") {
        bufferlist output;
        std::string message;
        const int status = words[0] == "mon" ? cluster.mon_command(words[1], {}, &output, &message)
                                             : cluster.mgr_command(words[1], {}, &output, &message);
        check(status, message);
        std::cout << output.to_str();
    } else {
        librados::IoCtx pool;
        check(cluster.ioctx_create(words[1].c_str(), pool), "opening the pool " + words[1]);
        run_on_pool(pool, words);
    }
}

} // namespace

int main(int count, char **arguments) {
    try {
        run({arguments + 1, arguments + count});
        return EXIT_SUCCESS;
    } catch (const std::exception &error) {
        std::cerr << "client: " << error.what() << '\n';
        return EXIT_FAILURE;
    }
}
