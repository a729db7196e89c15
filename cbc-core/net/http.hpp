#pragma once

#include <functional>
#include <string>

#include "cbc-core/net/loop.hpp"
#include "support/file_descriptor.hpp"

namespace cbc::net {

struct HttpRequest {
  std::string method;
  std::string path;
  bool is_cross_origin = false;  // A browser sent it for a page of another site.
};

struct HttpResponse {
  int status = 200;
  std::string body;
  std::string content_type = "text/plain; charset=utf-8";
};

using HttpHandler = std::function<HttpResponse(const HttpRequest&)>;

// Answers one small request on this socket, and closes it.
void serve_http(Loop& loop, FileDescriptor socket, HttpHandler handler);

}  // namespace cbc::net
