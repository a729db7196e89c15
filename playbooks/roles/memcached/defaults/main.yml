---
# For the cache alone: true gives each edge a memcached beside it, and the mode on-demand.
cbc_memcached: false
# Its memory in MiB. One that was installed before keeps its own settings.
cbc_memcached_memory: 256
