#pragma once

#include <boost/beast/core/buffers_range.hpp>
#include <boost/beast/http/error.hpp>
#include <boost/beast/http/message.hpp>

#include "cbc-core/modes/pages/spool.hpp"

namespace cbc::pages {

// A Body in Beast's terms, which also fix these names. A spool that fails gives the error bad_alloc.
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
