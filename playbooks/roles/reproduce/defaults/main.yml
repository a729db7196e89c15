---
# Names or files.
cbc_experiments: [globecbc-fig4]
# As --out. If empty, results/<time>.
cbc_results: ""
