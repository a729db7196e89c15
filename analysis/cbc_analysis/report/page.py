"""report.html: one file that needs nothing else."""
from ..claims.judgement import Judgement, headlines, sweeps
from ..figures.chart import Picture
from ..recommendation import recommendations
from ..results import Results, grouped
from . import choice_tables, tables
from .graphs import draw_graph
from .notes import notes, run_count, runs_by_reason, saturated_points
from .templates import fill


def report_page(results: Results, judgements: list[Judgement], pictures: list[Picture]) -> str:
    return fill(
        "page.html",
        manifest=results.manifest,
        run_count=run_count(results),
        pictures=grouped(pictures, lambda picture: picture.chart.section),
        advice=[(each, choice_tables.cost_table(each.points), choice_tables.template_table(each.points))
                for each in recommendations(results)],
        capacity=choice_tables.capacity_table(results),
        staleness=choice_tables.staleness_table(results),
        graphs=[draw_graph(name, graph) for name, graph in results.manifest.graphs.items()],
        judgements=judgements,
        headlines=headlines(judgements),
        sweeps=sweeps(judgements),
        overview=tables.overview(results, results.points),
        edges=tables.edge_table(results),
        saturated=saturated_points(results),
        workload=tables.workload_table(results),
        interactions=tables.interaction_tables(results),
        categories=tables.category_tables(results),
        nodes=tables.node_tables(results),
        calibration=tables.calibration_table(results.manifest.links),
        invalid=runs_by_reason(results),
        unfinished=results.unfinished,
        notes=notes(results))
