#pragma once

#include <boost/beast/core/buffers_range.hpp>
#include <boost/beast/http/error.hpp>
#include <boost/beast/http/message.hpp>

#include <cstdio>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "cbc-core/wire/buffer.hpp"

namespace cbc::pages {

// A Spool is the body of a message on its way. It is in memory as far as a budget for all of them allows, and
// else in a temporary file, so that a slow peer neither grows the process nor makes another wait.
class Spool {
  struct Block;

 public:
  // A Budget bounds the memory of the spools of one thread.
  class Budget {
   public:
    explicit Budget(std::size_t bytes) : limit_{bytes} {}

   private:
    friend Spool;

    std::size_t limit_;
    std::size_t used_ = 0;
    std::map<const std::string*, std::weak_ptr<Block>> by_page_;
  };

  // So much is in memory whatever the budget says.
  static constexpr std::size_t least_in_memory = 16 << 10;

  // A spool without a budget must stay empty.
  Spool() = default;
  explicit Spool(std::shared_ptr<Budget> budget) : budget_{std::move(budget)} {}

  // Each is false if the file fails.
  bool append(std::string_view bytes);
  // Use it in place of append() for a stored page. All the spools of one page are charged once.
  bool share(std::shared_ptr<const std::string> page);
  bool copy_to(wire::Buffer& output, std::size_t offset, std::size_t count) const;

  std::optional<std::string> text() const;
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  bool fits(std::size_t more) const;
  std::string_view in_memory() const;
  bool append_to_file(std::string_view bytes);

  std::shared_ptr<Budget> budget_;
  std::shared_ptr<Block> block_;            // The first bytes.
  std::unique_ptr<std::FILE, Close> file_;  // The rest.
  std::size_t size_ = 0;
};

// SpooledBody is a Body in Beast's terms, which fix these names. A failed spool gives the error bad_alloc.
struct SpooledBody {
  using value_type = Spool;

  static std::uint64_t size(const Spool& spool) { return spool.size(); }

  class reader {
   public:
    template <typename Header>
    reader(Header&, Spool& spool) : spool_{spool} {}

    static void init(const boost::optional<std::uint64_t>&, boost::beast::error_code& error) { error = {}; }
    static void finish(boost::beast::error_code& error) { error = {}; }

    template <typename Buffers>
    std::size_t put(const Buffers& buffers, boost::beast::error_code& error) {
      error = {};
      for (const auto buffer : boost::beast::buffers_range_ref(buffers)) {
        if (!spool_.append({static_cast<const char*>(buffer.data()), buffer.size()}))
          error = boost::beast::http::error::bad_alloc;
      }
      return boost::asio::buffer_size(buffers);
    }

   private:
    Spool& spool_;
  };
};

}  // namespace cbc::pages
