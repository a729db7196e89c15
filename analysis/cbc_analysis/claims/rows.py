"""The rows of claims.csv and claim-parts.csv."""
from .judgement import Judgement, joined

CLAIM_COLUMNS = ("claim", "paper", "measured", "verdict")
PART_COLUMNS = ("claim", "part", "paper", "measured", "verdict")

Tables = dict[str, list[tuple[str, ...]]]


def claim_tables(judgements: list[Judgement]) -> Tables:
    """Those of one experiment, by file name."""
    return {name: [row[:-1] for row in rows] for name, rows in _with_experiments(judgements).items()}


def joint_claim_tables(by_folder: dict[str, list[Judgement]]) -> Tables:
    return _with_experiments(joined(by_folder))


def _with_experiments(judgements: list[Judgement]) -> Tables:
    claims = [(each.label, each.claim.paper, each.measured, each.verdict.value, " ".join(each.experiments))
              for each in judgements]
    parts = [(each.label, part.name, part.paper, part.measured, part.verdict.value, part.experiment)
             for each in judgements for part in each.parts]
    return {"claims.csv": [(*CLAIM_COLUMNS, "experiment"), *claims],
            "claim-parts.csv": [(*PART_COLUMNS, "experiment"), *parts]}
