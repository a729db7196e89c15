cbc_library(cbc_nodes
  SOURCES
    cgroup.cpp interruption.cpp lab_cgroup.cpp leftovers.cpp net_namespace.cpp node.cpp
    pid_lock.cpp postgres.cpp process.cpp scratch.cpp sockets.cpp usage.cpp
  LINK cbc_support)
