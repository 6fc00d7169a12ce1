"""A study as one HTML file that needs no network."""

import html
import json
from collections.abc import Iterator

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from maapo import __version__
from maapo._util.text import counted, one_line
from maapo.plots import study as charts
from maapo.study.design import Study
from maapo.study.table import Table
from maapo.study.tables import Tables
from maapo.study.verdict import groups_note, verdict

# Shared with the pages. Greys are translucent, so that they suit a light theme and a dark one.
TABLE_STYLE = """
.study-table { overflow: auto; border: 1px solid #8884; border-radius: .5rem }
.study-table:has(tr:nth-child(33)) { max-height: 41rem }
.study-table table { border-collapse: collapse; width: 100%; font-size: .875rem;
  font-variant-numeric: tabular-nums }
.study-table th, .study-table td { padding: .42rem .6rem; text-align: left; white-space: nowrap }
.study-table th { background: #8881; font-weight: 600; position: sticky; top: 0; z-index: 1;
  backdrop-filter: blur(2rem) }
.study-table .number + :not(.number) { padding-left: 1.6rem }
.study-table th[title] { cursor: help; text-decoration: underline dotted #8888;
  text-underline-offset: .25em }
.study-table td { border-top: 1px solid #8883 }
.study-table tbody tr:hover { background: #8881 }
.study-table .number { text-align: right }
.study-table i, .study-dot { display: inline-block; width: .65em; height: .65em;
  margin-right: .5em; border-radius: 50% }
"""
PAGE_STYLE = """
:root { color-scheme: light dark }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 78rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .6rem }
.verdict { font-size: 1.15rem; padding: .8rem 1rem; background: #8881; border-radius: .5rem }
.note { font-size: .875rem; opacity: .75 }
.charts { display: grid; gap: 1.5rem; margin: 1rem 0;
  grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)) }
.charts > div { min-width: 0 }
details { border-top: 1px solid #8884; padding: .5rem 0 }
summary { cursor: pointer; font-weight: 600 }
"""
# A chart is drawn when its section first opens: a full study has ninety of them.
DRAW = """
const ink = getComputedStyle(document.body).color, clear = "rgba(0,0,0,0)";
const axis = { gridcolor: "rgba(136,136,136,.25)" };
const template = { layout: { paper_bgcolor: clear, plot_bgcolor: clear, xaxis: axis, yaxis: axis,
  font: { color: ink, family: "system-ui, sans-serif" } } };
function draw(section) {
  for (const holder of section.querySelectorAll("[data-figure]")) {
    const { data, layout } = JSON.parse(holder.dataset.figure);
    holder.removeAttribute("data-figure");
    Plotly.newPlot(holder, data, { ...layout, template },
      { responsive: true, displaylogo: false, toImageButtonOptions: { format: "svg" },
        modeBarButtons: [["toImage"]] });
  }
}
for (const section of document.querySelectorAll("details")) {
  if (section.open) draw(section);
  section.addEventListener("toggle", () => draw(section));
}
"""


def report(tables: Tables) -> str:
    title = _text(tables.rankings.study.kind.title)
    return (
        '<!doctype html><html lang="en-GB"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{title}</title>'
        f"<style>{PAGE_STYLE}{TABLE_STYLE}</style><body><h1>{title}</h1>"
        + "\n".join(_sections(tables))
        + f"<script>{get_plotlyjs()}</script><script>{DRAW}</script></body></html>"
    )


def summary(tables: Tables) -> str:
    """The verdict, the notes and the leaderboard, for a notebook."""
    lines = [describe(tables.rankings.study), verdict(tables.rankings), *tables.notes()]
    leaderboard = tables.leaderboard()
    return "".join(f"<p>{_text(line)}</p>" for line in lines) + leaderboard._repr_html_()


def describe(study: Study) -> str:
    """The study's settings in a line."""
    parts = [
        counted(len(study.specs), "optimizer"),
        f"{counted(study.runs, 'run')} of {study.evaluations:,} evaluations",
        f"population\xa0{study.population:,}",
        f"seed\xa0{study.seed}",
    ]
    if not study.kind.has_optimum:
        parts[1:] = ["higher is better" if study.kind.maximise else "lower is better"]
    if len(study.problems) > 1:
        parts.insert(0, counted(len(study.problems), study.kind.problem))
    return " · ".join(parts)


def _sections(tables: Tables) -> Iterator[str]:
    rankings, study = tables.rankings, tables.rankings.study
    palette = charts.colours(study)
    made = sum(not trial.imported for trial in rankings.trials)
    counts = [f"{made:,} of {counted(study.size, 'run')} finished"] if study.size else []
    if imported := len(rankings.trials) - made:
        counts.append(f"{counted(imported, 'run')} imported")
    about = " · ".join([describe(study), *counts, f"MAAPO {__version__}"])
    yield f'<p class="note">{_text(about)}</p>'
    yield f'<p class="verdict">{_text(verdict(rankings))}</p>'
    yield from (f"<p>{_text(note)}</p>" for note in tables.notes())
    if not rankings.trials:
        return
    leaderboard, *others = tables.all()
    yield f"<h2>{_text(leaderboard.title)}</h2>{_table(leaderboard, palette)}<h2>Charts</h2>"
    if overview := charts.overview(rankings):
        note = f'<p class="note">{_text(groups_note(rankings))}</p>' if rankings.pairwise else ""
        yield _section("The whole study", _charts(*overview.values()) + note, opened=True)
    for index, problem in enumerate(rankings.problems):
        figures = _charts(*charts.of_problem(rankings, problem).values())
        yield _section(problem.label, figures, opened=index == 0)
    yield "<h2>Tables</h2>"
    for table in others:
        yield _section(table.title, _table(table, palette), opened=len(table.rows) <= 20)
    optimizers = dict.fromkeys(spec.optimizer for spec in study.specs if not spec.imported)
    if optimizers:
        yield "<h2>The optimizers</h2>"
    for optimizer in optimizers:
        about = _text(f"{optimizer.citation}. {optimizer.confidence}")
        yield f'<p class="note"><b>{_text(optimizer.label)}.</b> {about}</p>'


def _table(table: Table, palette: dict[str, str]) -> str:
    return f'{table.to_html(palette)}<p class="note">{_text(table.note)}</p>'


def _charts(*figures: go.Figure) -> str:
    holders = []
    for figure in figures:
        plain = figure.to_plotly_json()
        plain["layout"].pop("template", None)
        content = html.escape(json.dumps(plain, separators=(",", ":")), quote=False)
        holders.append(f"""<div data-figure='{content.replace("'", "&#39;")}'></div>""")
    return f'<div class="charts">{"".join(holders)}</div>'


def _section(title: str, content: str, opened: bool) -> str:
    tag = "<details open>" if opened else "<details>"
    return f"{tag}<summary>{_text(title)}</summary>{content}</details>"


def _text(text: str) -> str:
    return html.escape(one_line(text))
