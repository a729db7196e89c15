#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace cbc::sql {

// A place in a parse tree. Asking for what is absent gives an empty node, so paths can be chained.
class Node {
 public:
  struct Value;

  Node() = default;
  explicit Node(const Value* value) : value_{value} {}

  explicit operator bool() const { return value_ != nullptr; }
  Node operator[](std::string_view field) const;
  std::vector<Node> items() const;
  // In the order in which libpg_query gives them.
  std::vector<std::pair<std::string_view, Node>> fields() const;
  std::string text() const;
  long number() const;

  // The parts of a qualified name. A star is the empty string.
  std::vector<std::string> names() const;
  std::string last_name() const;

 private:
  const Value* value_ = nullptr;
};

// PostgreSQL's raw parse tree, as libpg_query gives it.
class Tree {
 public:
  static constexpr std::size_t deepest = 600;

  // Nothing for a syntax error or a tree that is too deep.
  static std::optional<Tree> parse(const std::string& sql);

  std::vector<Node> statements() const;
  // The part of `sql`, which was parsed, that each statement takes.
  std::vector<std::string_view> spans(std::string_view sql) const;

 private:
  std::shared_ptr<const Node::Value> root_;
};

}  // namespace cbc::sql
