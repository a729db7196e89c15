import random

import pytest

from analysis.tests.results_folder import NODES, REQUESTS, request
from cbc_analysis.errors import ResultsError
from cbc_analysis.reading import request_log, table

ROWS = [request(10), request(20, "StoreComment"), request(5, status="timeout", queries=""), request(60)]


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines()).encode()


RESAVED = {
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16 and tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-be"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title and empty rows": lambda text: ("Résultats,,\n\n" + text + ",,,\n\n  \n").encode("cp1252"),
    "no last line end": lambda text: text.rstrip().encode(),
    "capitals": lambda text: text.replace("status", "Status").replace("measure", "Measure").encode(),
    "decimals": lambda text: text.replace(",200,", ",200.0,").replace(",60000,", ",6.00E+04,").encode(),
    "quotes": each_line(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "spaces": each_line(lambda line: line.replace(",", " , ")),
    "reordered": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "extra columns": each_line(lambda line: line + ",note,,"),
    "bars under a title": lambda text: ("Run 1, Ann's copy\nFinal\n" + text.replace(",", "|")).encode(),
    "semicolons and a comma in a name": each_line(lambda line: line.replace(",", ";") + ";time, in ms"),
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_csv_files_saved_by_a_spreadsheet_give_the_same_summary(folder, resave):
    run = folder.run(ROWS, host_cpu=0.3)
    original = folder.summary()
    for path in run.glob("*.csv"):
        path.write_bytes(resave(path.read_text()))
    assert folder.summary() == original
    assert (original[0]["mean_ms"], original[0]["host_cpu"]) == ("30", "0.3")


@pytest.mark.parametrize("row, cause", [
    ("1,0,1,ViewStory,measure,200,fast,4,9", "latency_us must be a whole number"),
    ("1,0,1,ViewStory,measure,200,-5,4,9", "found '-5'"),
    ("1,0,1,ViewStory,measure,200,inf,4,9", "found 'inf'"),
    ("1,0,1,ViewStory,measure,200,1.234,4,9", "no grouping of digits"),
    ('1,0,1,ViewStory,measure,200,"1,234",4,9', "no grouping of digits"),
    ("1,0,1,ViewStory,measure,200,,4,9", "latency_us is missing"),
    ("1,0,1,ViewStory,measure,200,12", "bytes is missing"),
    ("1,0,1,ViewSt", "phase is missing"),
    ("1,0", "interaction is missing"),
    ("1,0,1,ViewStory,cooldown,200,1,4,9", "found 'cooldown'"),
    ("1,0,1,ViewStory,measure,20,1,4,9", "status must be"),
    ("1,0,1,ViewStory,measure,200,1,234,4,9", "more values than the header"),
    ("1,0,1,ViewStory,measure,200,1,4,91,0,1,ViewStory,measure,200,1,4,9", "more values than the header"),
    ("1,0,1,ViewStory,measure,200,1\0\0\0,4,9", "zero bytes"),
    ('1,0,1,"ViewStory,measure,200,1,4,9', "a quote is never closed"),
])
@pytest.mark.parametrize("line", [2, 4, 5])
def test_a_damaged_row_invalidates_its_run_and_is_named_by_line(folder, monkeypatch, row, cause, line):
    monkeypatch.setattr(table, "CHUNK_ROWS", 3)
    folder.run(ROWS[:line - 2] + [row + "\n"] + ROWS)
    [run] = folder.load().runs
    assert not run.valid and "mean_ms" not in run.metrics
    assert run.damage[0].startswith(f"runs/run1/requests.csv:{line}: ")
    assert cause in run.damage[0]


@pytest.mark.parametrize("file, content, cause", [
    ("requests.csv", "", "the header lacks start_us, interaction"),
    ("requests.csv", REQUESTS.replace("latency_us", "latency_ms"), "the header lacks latency_us;"),
    ("requests.csv", REQUESTS.replace("browser", "status"), "status twice"),
    ("requests.csv", REQUESTS.replace("edge,", ""), "the header lacks edge;"),
    ("nodes.csv", NODES + "0,host,lots,2,,\n", "nodes.csv:2: cpu_s must be a number"),
    ("run.json", '{"format": 1,\n"warm', "run.json:2: not JSON"),
    ("run.json", '{"format": 2}', "use a newer GlobeCBC"),
    ("run.json", '{"format": 1, "warmup_s": 1, "measure_s": 0}', "measure_s: must be from"),
])
def test_a_damaged_file_spares_the_other_runs(folder, file, content, cause):
    (folder.run() / file).write_text(content)
    folder.run(repeat=2)
    damaged, whole = folder.summary()
    assert (damaged["valid"], whole["valid"]) == ("false", "true")
    assert cause in damaged["invalid_reason"]


def test_a_name_in_a_legacy_code_page_is_refused_rather_than_guessed(folder):
    (folder.run() / "requests.csv").write_bytes((REQUESTS + request(1, "Café")).encode("cp1252"))
    assert "requests.csv:2: interaction is not UTF-8 text" in folder.load().runs[0].damage[0]


def test_a_log_cut_at_a_spreadsheets_last_row_is_noticed(folder, monkeypatch):
    monkeypatch.setattr(request_log, "SPREADSHEET_ROWS", 5)
    folder.run(ROWS)
    folder.run(ROWS[:3] + [request(10).replace("3000000", "11900000")], repeat=2)
    cut, whole = folder.load().runs
    assert "requests.csv:5: ends early" in cut.damage[0]
    assert whole.valid


def test_random_damage_is_read_or_named(folder):
    generator = random.Random(1)
    run = folder.run(ROWS)
    originals = {path: path.read_bytes() for path in sorted(run.iterdir())}
    named = 0
    for _ in range(100):
        path = generator.choice(list(originals))
        content = bytearray(originals[path])
        start = generator.randrange(len(content))
        content[start:start + generator.randrange(20)] = generator.choices(b'\0\xff",;\n-e9 ', k=2)
        path.write_bytes(content)
        damage = folder.load().runs[0].damage
        assert all(message.startswith(f"runs/run1/{path.name}:") for message in damage)
        named += len(damage)
        path.write_bytes(originals[path])
    assert named > 50


def claim(**test):
    tests = [{"metric": "mean_ms", "of": "content-blind", **test}]
    return lambda manifest: manifest["experiment"].update(claims=[{"id": "G1", "tests": tests}])


@pytest.mark.parametrize("change, message", [
    (lambda m: m.update(format=2), "has format 2, and this version reads 1; use a newer GlobeCBC"),
    (lambda m: m.pop("format"), "format: expected a number, found nothing"),
    (lambda m: m.update(runs=[]), "lists no run"),
    (lambda m: m["runs"][0].update(browsers="ten"), 'runs[0].browsers: expected a number, found "ten"'),
    (lambda m: m["runs"][0].update(run="../other"), "expected the name of a folder in runs/"),
    (lambda m: m["runs"].append(m["runs"][0]), "listed twice"),
    (lambda m: m["runs"].append(m["runs"][0] | {"run": "b"}), "same architecture, parameters and repeat"),
    (lambda m: m["experiment"].update(sweep={"errors": [1]}), "already has a column"),
    (lambda m: m["experiment"]["figures"][0].update(x="browser"), "did you mean 'browsers'?"),
    (claim(metric="mean", above=1), "claims[0].tests[0].metric: unknown metric 'mean'; did you mean"),
    (claim(above=1, form=30), "unknown key 'form'; did you mean 'from'?"),
    (claim(), "could never fail"),
    (claim(size=0), "could never hold"),
    (claim(size=2, when=["saturatd"]), "did you mean 'saturated'?"),
    (claim(above=2, below=1), "could never hold"),
])
def test_a_wrong_manifest_is_refused_with_the_place_and_cause(folder, change, message):
    folder.run()
    change(folder.manifest)
    with pytest.raises(ResultsError) as refusal:
        folder.load()
    assert str(refusal.value).startswith(f"{folder.path}/manifest.json: ")
    assert message in str(refusal.value)


def test_a_seed_keeps_all_its_digits(folder):
    folder.run()
    folder.manifest["seed"] = 2**64 - 1
    assert folder.load().manifest.provenance["seed"] == "18446744073709551615"
