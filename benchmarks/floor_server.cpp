// The least that a server can do: one read and one write for each request, with a reply from a file.
// Usage: floor-server postgres|http PORT THREADS FILE
// For postgres, the file has a RowDescription and then the rest of a result. For http, it has a response.
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <array>
#include <thread>
#include <vector>

#include "cbc-core/wire/message.hpp"
#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc {
namespace {

using namespace std::string_view_literals;

constexpr auto ready = "Z\0\0\0\5I"sv;
constexpr auto logged_in = "R\0\0\0\10\0\0\0\0S\0\0\0\26server_version\00015\0"sv;

struct Peer {
  int socket = -1;
  bool has_logged_in = false;
  wire::Buffer input;
};

struct Canned {
  // Each returns the size of the request that it has answered, or zero.
  std::size_t answer_http(Peer& peer, std::string& output) const {
    const std::size_t end = peer.input.view().find("\r\n\r\n");
    if (end == std::string_view::npos) return 0;
    output += reply;
    return end + 4;
  }

  std::size_t answer_postgres(Peer& peer, std::string& output) const {
    if (!peer.has_logged_in) {
      const std::size_t size = wire::Reader{peer.input.view()}.int32();
      if (size == 0 || peer.input.size() < size) return 0;
      // The only packets of 8 bytes ask for encryption.
      peer.has_logged_in = size > 8;
      peer.has_logged_in ? output.append(logged_in).append(ready) : output.append("N");
      return size;
    }
    const wire::Framed framed = wire::next_message(peer.input.view(), SIZE_MAX);
    const auto* const message = std::get_if<wire::Message>(&framed);
    if (!message) return 0;
    const char type = message->type();
    if (type == 'P') output += "1\0\0\0\4"sv;
    if (type == 'B') output += "2\0\0\0\4"sv;
    if (type == 'Q' || type == 'D') output += reply.substr(0, description_size);
    if (type == 'Q' || type == 'E') output += reply.substr(description_size);
    if (type == 'Q' || type == 'S') output += ready;
    return message->bytes.size();
  }

  bool is_http;
  std::string_view reply;
  std::size_t description_size = wire::Reader{reply.substr(1)}.int32() + 1;
};

void serve(int events, const Canned& canned) {
  std::array<epoll_event, 64> due{};
  std::array<char, 64 << 10> block{};
  std::string output;
  while (true) {
    const int count = epoll_wait(events, due.data(), due.size(), -1);
    for (int i = 0; i < count; ++i) {
      auto* const peer = static_cast<Peer*>(due[i].data.ptr);
      const ssize_t size = recv(peer->socket, block.data(), block.size(), 0);
      if (size <= 0) {
        close(peer->socket);
        delete peer;
        continue;
      }
      peer->input.append({block.data(), static_cast<std::size_t>(size)});
      output.clear();
      while (const std::size_t used =
                 canned.is_http ? canned.answer_http(*peer, output) : canned.answer_postgres(*peer, output))
        peer->input.consume(used);
      if (!output.empty()) send(peer->socket, output.data(), output.size(), MSG_NOSIGNAL);
    }
  }
}

void run(const std::vector<std::string>& arguments) {
  const std::string reply = contents_of(arguments.at(4));
  const Canned canned{arguments.at(1) == "http", reply};
  std::vector<int> queues(std::stoi(arguments.at(3)));
  for (int& queue : queues) std::thread{serve, queue = epoll_create1(0), canned}.detach();
  const int door = socket(AF_INET, SOCK_STREAM, 0), on = 1;
  const sockaddr_in address{AF_INET, htons(std::stoi(arguments.at(2))), {htonl(INADDR_LOOPBACK)}};
  if (bind(door, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      listen(door, SOMAXCONN) != 0)
    fail_with_errno("listen");
  for (std::size_t turn = 0;; ++turn) {
    auto* const peer = new Peer{accept(door, nullptr, nullptr)};
    setsockopt(peer->socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    epoll_event wanted{EPOLLIN, {peer}};
    epoll_ctl(queues[turn % queues.size()], EPOLL_CTL_ADD, peer->socket, &wanted);
  }
}

}  // namespace
}  // namespace cbc

int main(int argc, char** argv) { cbc::run({argv, argv + argc}); }
