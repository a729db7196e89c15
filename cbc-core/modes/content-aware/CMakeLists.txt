cbc_library(cbc_containment
  SOURCES
    containment/box.cpp containment/checker.cpp containment/collator.cpp containment/interval_tree.cpp
    containment/value.cpp planning/conditions.cpp planning/deparser.cpp planning/instance.cpp planning/layout.cpp
    planning/planner.cpp planning/predicate.cpp
  LINK Boost::headers cbc_cache PkgConfig::icu)

cbc_library(cbc_mode_content_aware
  SOURCES
    evaluator.cpp fetch.cpp mode.cpp plan_cache.cpp query_sql.cpp reply.cpp semantic_cache.cpp
    store/consistency_manager.cpp store/group_replacement.cpp store/index_changes.cpp store/index_lookup.cpp
    store/index_space.cpp store/index_work.cpp store/local_connection.cpp store/local_schema.cpp
    store/local_table.cpp store/private_cluster.cpp store/reader_pool.cpp store/table_sql.cpp store/table_writer.cpp
  LINK cbc_containment cbc_edge)
