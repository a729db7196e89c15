"""Fails unless a comparison's runs are valid, its pages right, and the wiki's caches in use."""
import csv
import sys

summary, name = sys.argv[1:]
with open(summary, newline="") as file:
    for run in csv.DictReader(file):
        assert run["valid"] == "true", f"{run['run']}: {run['invalid_reason']}"
        # sysbench's transactions may deadlock, and it tries them again.
        assert run["errors"] == "0" or name == "sysbench", f"{run['run']} has failed requests"
        if run["architecture"].startswith("content-"):
            assert run["own_write_misses"] == "0", f"{run['run']} missed its own writes"
            assert name != "mediawiki" or float(run["hit_ratio"]) > 0.1, f"{run['run']} hardly hit"
