---
# The variables that several roles read. Each play lists this role first.

# The name of a database that exists. Set it for all hosts to install the cache alone, with no testbed.
cbc_database: ""
# Where it is. If empty, it is on the origin's host.
cbc_database_host: ""
cbc_database_port: 5432
# The origin service's, for the cache alone.
cbc_origin_port: 7400

# The IPv4 address by which the other hosts reach this one. If empty, the one that SSH came in on.
cbc_address: ""

# auto, netem or tun.
cbc_wan_backend: auto
# The hosts meet at this TCP port of the origin. Each link takes one of the UDP ports after it.
cbc_wan_first_port: 7500

# cbc-lab on the control machine. If empty, a checkout builds its own, and an installation uses its own.
cbc_lab: ""

# Of the experiments, and of the testbed that site.yml leaves standing: smoke, quick or paper.
cbc_scale: quick
# A hardware profile's name or file. If empty, the experiment's own.
cbc_profile: ""
# More parameters, as for --set: ["wan.rtt=40ms", "pool=8"]
cbc_settings: []

ansible_pipelining: true
ansible_python_interpreter: /usr/bin/python3
