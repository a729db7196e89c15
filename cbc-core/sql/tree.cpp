#include "cbc-core/sql/tree.hpp"

#include <boost/json/src.hpp>
#include <pg_query.h>

namespace cbc::sql {

Node Node::operator[](std::string_view field) const {
  return Node{value_ && value_->is_object() ? value_->get_object().if_contains(field) : nullptr};
}

std::vector<Node> Node::items() const {
  std::vector<Node> result;
  if (value_ && value_->is_array()) {
    for (const auto& item : value_->get_array()) result.emplace_back(&item);
  }
  return result;
}

std::vector<std::pair<std::string_view, Node>> Node::fields() const {
  std::vector<std::pair<std::string_view, Node>> result;
  if (value_ && value_->is_object()) {
    for (const auto& field : value_->get_object()) result.emplace_back(field.key(), Node{&field.value()});
  }
  return result;
}

std::string Node::text() const {
  return value_ && value_->is_string() ? std::string{std::string_view{value_->get_string()}} : "";
}

long Node::number() const { return value_ && value_->is_int64() ? value_->get_int64() : 0; }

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
    boost::json::error_code error;
    boost::json::parse_options options;
    options.max_depth = deepest;
    auto root = boost::json::parse(parsed.parse_tree, error, {}, options);
    if (!error) tree.emplace().root_ = std::make_shared<boost::json::value>(std::move(root));
  }
  pg_query_free_parse_result(parsed);
  return tree;
}

std::vector<Node> Tree::statements() const {
  std::vector<Node> result;
  for (const Node statement : Node{root_.get()}["stmts"].items()) result.push_back(statement["stmt"]);
  return result;
}

}  // namespace cbc::sql
