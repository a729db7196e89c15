---
# site.yml leaves the first setting of this experiment standing: a name or a file.
cbc_experiment: globecbc-fig4
# An architecture that `cbc-lab list` names, or one of the experiment's series.
cbc_architecture: content-blind
