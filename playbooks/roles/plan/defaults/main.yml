---
# site.yml leaves the first setting of this experiment standing: a name or a file.
cbc_experiment: globecbc-fig4
# edge-computing, full-replication, content-aware, content-blind, or one of the experiment's series.
cbc_architecture: content-blind
