cbc_library(cbc_containment
  SOURCES
    containment/box.cpp containment/collator.cpp containment/general_checker.cpp containment/interval_tree.cpp
    containment/moment.cpp containment/template_checker.cpp containment/value.cpp
    planning/conditions.cpp planning/expressions.cpp planning/instance.cpp planning/layout.cpp
    planning/planner.cpp planning/predicate.cpp
  LINK Boost::headers cbc_cache PkgConfig::icu)

cbc_library(cbc_aware
  SOURCES
    evaluator.cpp fetch.cpp plans.cpp query_sql.cpp reply.cpp semantic_cache.cpp
    store/group_replacement.cpp store/index_changes.cpp store/index_lookup.cpp store/index_space.cpp
    store/index_work.cpp store/keeper.cpp store/local_connection.cpp store/local_table.cpp
    store/private_cluster.cpp store/readers.cpp store/table_sql.cpp store/table_writer.cpp store/workspace.cpp
  LINK cbc_containment cbc_database cbc_net cbc_session)
