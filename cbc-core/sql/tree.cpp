#include "cbc-core/sql/tree.hpp"

#include <nlohmann/json.hpp>
#include <pg_query.h>

namespace cbc::sql {

struct Node::Value {
  std::string field;  // Its name in its parent. The items of a list have none.
  std::string text;
  long number = 0;
  std::vector<Value> children;
};

namespace {

// A TreeBuilder makes a tree of the JSON parser's events, and stops the parser at the limit of depth. The
// library's own values do not serve: json sorts the fields, and ordered_json copies whole subtrees as it
// grows.
class TreeBuilder final : public nlohmann::json::json_sax_t {
 public:
  explicit TreeBuilder(Node::Value& root) : root_{root} {}

  bool key(std::string& field) override {
    field_ = field;
    return true;
  }
  bool null() override { return add({}); }
  bool boolean(bool value) override { return add({.number = value}); }
  bool number_integer(std::int64_t number) override { return add({.number = number}); }
  bool number_unsigned(std::uint64_t number) override { return add({.number = static_cast<long>(number)}); }
  bool number_float(double, const std::string&) override { return add({}); }
  bool string(std::string& text) override { return add({.text = text}); }
  bool binary(nlohmann::json::binary_t&) override { return false; }
  bool start_object(std::size_t) override { return descend(); }
  bool start_array(std::size_t) override { return descend(); }
  bool end_object() override { return ascend(); }
  bool end_array() override { return ascend(); }
  bool parse_error(std::size_t, const std::string&, const nlohmann::json::exception&) override {
    return false;
  }

 private:
  // The whole tree is an object, so every other value has a parent.
  bool add(Node::Value value) {
    value.field.swap(field_);
    path_.back()->children.push_back(std::move(value));
    return true;
  }

  bool descend() {
    if (!path_.empty()) add({});
    path_.push_back(path_.empty() ? &root_ : &path_.back()->children.back());
    return path_.size() <= Tree::deepest;
  }

  bool ascend() {
    path_.pop_back();
    return true;
  }

  Node::Value& root_;
  std::vector<Node::Value*> path_;  // Only the last gains children, so none of them moves.
  std::string field_;
};

}  // namespace

Node Node::operator[](std::string_view field) const {
  if (!value_) return {};
  for (const Value& child : value_->children) {
    if (child.field == field) return Node{&child};
  }
  return {};
}

std::vector<Node> Node::items() const {
  std::vector<Node> result;
  if (!value_) return result;
  for (const Value& child : value_->children) {
    if (child.field.empty()) result.emplace_back(&child);
  }
  return result;
}

std::vector<std::pair<std::string_view, Node>> Node::fields() const {
  std::vector<std::pair<std::string_view, Node>> result;
  if (!value_) return result;
  for (const Value& child : value_->children) {
    if (!child.field.empty()) result.emplace_back(child.field, Node{&child});
  }
  return result;
}

std::string Node::text() const { return value_ ? value_->text : ""; }

long Node::number() const { return value_ ? value_->number : 0; }

std::vector<std::string> Node::names() const {
  std::vector<std::string> result;
  for (const Node item : items()) result.push_back(item["String"]["sval"].text());
  return result;
}

std::string Node::last_name() const {
  const auto all = names();
  return all.empty() ? "" : all.back();
}

std::optional<Tree> Tree::parse(const std::string& sql) {
  const PgQueryParseResult parsed = pg_query_parse(sql.c_str());
  std::optional<Tree> tree;
  if (!parsed.error) {
    const auto root = std::make_shared<Node::Value>();
    TreeBuilder builder{*root};
    if (nlohmann::json::sax_parse(parsed.parse_tree, &builder)) tree.emplace().root_ = root;
  }
  pg_query_free_parse_result(parsed);
  return tree;
}

std::vector<Node> Tree::statements() const {
  std::vector<Node> result;
  for (const Node statement : Node{root_.get()}["stmts"].items()) result.push_back(statement["stmt"]);
  return result;
}

std::vector<std::string_view> Tree::spans(std::string_view sql) const {
  std::vector<std::string_view> result;
  for (const Node statement : Node{root_.get()}["stmts"].items()) {
    const Node length = statement["stmt_len"];
    result.push_back(sql.substr(statement["stmt_location"].number(), length ? length.number() : sql.npos));
  }
  return result;
}

}  // namespace cbc::sql
