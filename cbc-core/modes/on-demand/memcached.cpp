#include "cbc-core/modes/on-demand/memcached.hpp"

#include <openssl/evp.h>
#include <openssl/rand.h>
#include <spdlog/spdlog.h>

#include <charconv>
#include <variant>

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/wire/message.hpp"
#include "support/error.hpp"

namespace cbc::demand {
namespace {

constexpr std::size_t longest_line = 1 << 10, largest_value = 32 << 20, largest_backlog = 8 << 20;
// A query gives up on a slow answer, and its client may then ask again.
constexpr std::size_t most_awaited = 10'000;
// Memcached takes a longer time for a date.
constexpr std::chrono::days longest_expiry{30};

struct Reply {
  std::size_t size = 0;
  std::optional<std::string_view> value;
};

// A reply is one line, or "VALUE NAME FLAGS SIZE", the value and "END".
std::variant<Reply, wire::Incomplete, wire::Malformed> next_reply(std::string_view input) {
  constexpr std::string_view line_end = "\r\n", value_end = "\r\nEND\r\n";
  const std::size_t length = input.substr(0, longest_line).find(line_end);
  if (length == input.npos && input.size() < longest_line) return wire::Incomplete{};
  if (length == input.npos) return wire::Malformed{};
  const std::string_view line = input.substr(0, length);
  const std::size_t start = length + line_end.size();
  for (const std::string_view word : {"END", "STORED", "DELETED", "NOT_", "SERVER_ERROR ", "VERSION "}) {
    if (line.starts_with(word)) return Reply{start};
  }
  std::size_t size = SIZE_MAX;
  std::from_chars(line.begin() + (line.rfind(' ') + 1), line.end(), size);
  if (!line.starts_with("VALUE ") || size > largest_value) return wire::Malformed{};
  if (input.size() < start + size + value_end.size()) return wire::Incomplete{};
  if (!input.substr(start + size).starts_with(value_end)) return wire::Malformed{};
  return Reply{start + size + value_end.size(), input.substr(start, size)};
}

// The sizes are AES-256-GCM's. An encrypted value is the nonce, the tag and the ciphertext.
constexpr std::size_t nonce_size = 12, tag_size = 16, prefix_size = nonce_size + tag_size;

const unsigned char* bytes_of(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

}  // namespace

// The labels carry the version of the entries' format, so that edges of another never meet ours.
EntryCipher::EntryCipher(std::string_view secret)
    : name_key_{cache::sha256(fmt::format("cbc memcached 1 name {}", secret))},
      context_{EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free} {
  const std::string key = cache::sha256(fmt::format("cbc memcached 1 value {}", secret));
  if (!EVP_CipherInit_ex(context_.get(), EVP_aes_256_gcm(), nullptr, bytes_of(key), nullptr, 1))
    throw SetupError{"OpenSSL offers no AES-256-GCM; check its configuration, or leave out --memcached"};
}

std::string EntryCipher::name_of(std::string_view key) const {
  const std::string digest = cache::sha256(std::string{name_key_}.append(key));
  return fmt::format("cbc{:02x}", fmt::join(bytes_of(digest), bytes_of(digest) + 20, ""));
}

bool EntryCipher::run(bool encrypts, std::string_view nonce, std::string_view name, std::string_view input,
                      char* output) {
  int size = 0;
  return EVP_CipherInit_ex(context_.get(), nullptr, nullptr, nullptr, bytes_of(nonce), encrypts) &&
         EVP_CipherUpdate(context_.get(), nullptr, &size, bytes_of(name), static_cast<int>(name.size())) &&
         EVP_CipherUpdate(context_.get(), reinterpret_cast<unsigned char*>(output), &size, bytes_of(input),
                          static_cast<int>(input.size()));
}

// If OpenSSL fails, the value is empty, and so will not decrypt.
std::string EntryCipher::encrypt(std::string_view name, std::string_view value) {
  std::string encrypted(prefix_size + value.size(), '\0');
  int size = 0;
  const bool has_succeeded =
      RAND_bytes(reinterpret_cast<unsigned char*>(encrypted.data()), nonce_size) == 1 &&
      run(true, encrypted, name, value, encrypted.data() + prefix_size) &&
      EVP_CipherFinal_ex(context_.get(), nullptr, &size) &&
      EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_GCM_GET_TAG, tag_size, &encrypted[nonce_size]);
  return has_succeeded ? encrypted : "";
}

std::optional<std::string> EntryCipher::decrypt(std::string_view name, std::string_view encrypted) {
  if (encrypted.size() < prefix_size) return std::nullopt;
  std::string value(encrypted.size() - prefix_size, '\0'), tag{encrypted.substr(nonce_size, tag_size)};
  int size = 0;
  const bool is_genuine = run(false, encrypted, name, encrypted.substr(prefix_size), value.data()) &&
                          EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_GCM_SET_TAG, tag_size, tag.data()) &&
                          EVP_CipherFinal_ex(context_.get(), nullptr, &size) > 0;
  return is_genuine ? std::optional{std::move(value)} : std::nullopt;
}

Memcached::Memcached(net::Loop& loop, Endpoint server, std::string_view secret)
    : loop_{loop}, server_{std::move(server)}, cipher_{secret}, timer_{loop, [this] { on_timer(); }} {
  connect();
}

Memcached::~Memcached() {
  if (channel_) channel_->close();
}

bool Memcached::takes_commands() const { return outage_.empty() && awaited_.size() < most_awaited; }

void Memcached::on_timer() { channel_ ? fail("it does not answer") : connect(); }

// After an outage no query waits for memcached again until it has answered this.
void Memcached::connect() {
  channel_ = net::SocketChannel::connect(
      loop_, server_, std::make_shared<net::ChannelCallback>([this] { on_channel_event(); }));
  send("version\r\n", {});
}

std::shared_ptr<const StorageEngine::Fetch> Memcached::fetch(std::string_view key,
                                                             const std::function<void()>& wake) {
  const auto fetched = std::make_shared<Fetch>(Fetch{.is_done = !takes_commands()});
  if (fetched->is_done) return fetched;
  const std::string name = cipher_.name_of(key);
  send(fmt::format("get {}\r\n", name), {fetched, name, wake});
  return fetched;
}

// Memcached's clock moves in whole seconds, so it is given one more. The edge itself judges an entry's age.
void Memcached::put(std::string_view key, std::string_view value, Duration ttl) {
  if (!takes_commands() || channel_->backlog() > largest_backlog) return;
  const std::chrono::seconds expiry = std::chrono::ceil<std::chrono::seconds>(ttl) + std::chrono::seconds{1};
  const std::string name = cipher_.name_of(key), encrypted = cipher_.encrypt(name, value);
  send(fmt::format("set {} 0 {} {}\r\n{}\r\n", name, expiry > longest_expiry ? 0 : expiry.count(),
                   encrypted.size(), encrypted),
       {});
}

void Memcached::erase(std::string_view key) {
  if (takes_commands()) send(fmt::format("delete {}\r\n", cipher_.name_of(key)), {});
}

void Memcached::send(std::string_view command, Awaited awaited) {
  if (awaited_.empty()) timer_.set(Clock::now() + patience);
  awaited_.push_back(std::move(awaited));
  channel_->output.append(command);
  channel_->pump(true);
}

void Memcached::on_channel_event() {
  while (!channel_->input.empty()) {
    const auto next = next_reply(channel_->input.view());
    if (std::holds_alternative<wire::Incomplete>(next)) break;
    const auto* const reply = std::get_if<Reply>(&next);
    if (!reply || awaited_.empty()) return fail("it does not speak memcached's text protocol");
    finish_first(reply->value);
    channel_->input.consume(reply->size);
    timer_.set(awaited_.empty() ? never : Clock::now() + patience);
    if (!std::exchange(outage_, {}).empty()) spdlog::info("memcached at {} is back", server_.text());
  }
  if (channel_->ended()) return fail(channel_->failure().empty() ? "it has hung up" : channel_->failure());
  channel_->pump(true);
}

void Memcached::finish_first(std::optional<std::string_view> encrypted) {
  const Awaited first = std::move(awaited_.front());
  awaited_.pop_front();
  if (!first.fetch) return;
  *first.fetch = {true, encrypted ? cipher_.decrypt(first.name, *encrypted) : std::nullopt};
  first.wake();
}

void Memcached::fail(const std::string& reason) {
  std::exchange(channel_, nullptr)->close();
  while (!awaited_.empty()) finish_first(std::nullopt);
  ++failures_;
  if (std::exchange(outage_, reason) != reason)
    spdlog::warn("queries go to the database until memcached at {} is back: {}", server_.text(), reason);
  timer_.set(Clock::now() + patience);
}

}  // namespace cbc::demand
