---
# For the cache alone. Where the application connects. Off loopback, the edge offers TLS with a certificate
# that is generated on it, unless the settings name one.
cbc_edge_listen: 127.0.0.1:6432
# The status page and the metrics.
cbc_edge_http: 127.0.0.1:7401
# More keys for the edge's configuration, such as {"memory": "2GB", "upstream-sslmode": "require"}
cbc_edge_settings: {}
