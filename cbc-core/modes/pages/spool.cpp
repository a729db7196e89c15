#include "cbc-core/modes/pages/spool.hpp"

#include <unistd.h>

namespace cbc::pages {

struct Spool::Block {
  explicit Block(std::shared_ptr<Budget> of) : budget{std::move(of)} {}
  Block(const Block&) = delete;
  ~Block() {
    budget->used_ -= bytes().size();
    budget->by_page_.erase(page.get());
  }

  std::string_view bytes() const { return page ? *page : own; }

  std::shared_ptr<Budget> budget;
  std::shared_ptr<const std::string> page;
  std::string own;
};

bool Spool::fits(std::size_t more) const {
  return size_ + more <= least_in_memory || budget_->used_ + more <= budget_->limit_;
}

std::string_view Spool::in_memory() const { return block_ ? block_->bytes() : ""; }

bool Spool::append(std::string_view bytes) {
  if (file_ || !fits(bytes.size())) return append_to_file(bytes);
  if (!block_) block_ = std::make_shared<Block>(budget_);
  block_->own.append(bytes);
  budget_->used_ += bytes.size();
  size_ += bytes.size();
  return true;
}

bool Spool::share(std::shared_ptr<const std::string> page) {
  if (const auto held = budget_->by_page_.find(page.get()); held != budget_->by_page_.end()) {
    block_ = held->second.lock();
  } else if (fits(page->size())) {
    block_ = std::make_shared<Block>(budget_);
    budget_->by_page_[page.get()] = block_;
    budget_->used_ += page->size();
    block_->page = std::move(page);
  } else {
    return append_to_file(*page);
  }
  size_ = in_memory().size();
  return true;
}

bool Spool::append_to_file(std::string_view bytes) {
  if (!file_) file_.reset(std::tmpfile());
  size_ += bytes.size();
  return file_ && ::write(fileno(file_.get()), bytes.data(), bytes.size()) == std::ssize(bytes);
}

bool Spool::copy_to(wire::Buffer& output, std::size_t offset, std::size_t count) const {
  const std::string_view first = in_memory(), part = first.substr(std::min(offset, first.size()), count);
  output.append(part);
  if (part.size() == count) return true;
  std::string rest(count - part.size(), '\0');
  const auto place = static_cast<off_t>(offset + part.size() - first.size());
  if (!file_ || ::pread(fileno(file_.get()), rest.data(), rest.size(), place) != std::ssize(rest))
    return false;
  output.append(rest);
  return true;
}

std::optional<std::string> Spool::text() const {
  if (!file_) return std::string{in_memory()};
  wire::Buffer whole;
  return copy_to(whole, 0, size_) ? std::optional{std::string{whole.view()}} : std::nullopt;
}

}  // namespace cbc::pages
