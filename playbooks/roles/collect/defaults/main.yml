---
# A folder on the control machine, which gets one for each host. If empty, results/collected-<time>.
cbc_collect_to: ""
