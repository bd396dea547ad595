"""report.html. The template escapes all that it is given."""

from collections import Counter

import jinja2

from treevidence.formats.messages import counted
from treevidence.report.infer import verdict
from treevidence.report.infer.pictures import svg_element
from treevidence.report.loci.figure import support_figure
from treevidence.report.loci.results import DOMINANT_FACTOR, DOMINANT_SHARE, Results


def report_page(results: Results) -> str:
    loaders = [jinja2.PackageLoader(f"treevidence.report.{name}") for name in ("loci", "infer")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": verdict.figure, "counted": counted}
    drawn = [tally for tally in results.tallies if tally.supports]
    return environment.get_template("loci.html").render(
        results=results,
        figures={tally.clade: svg_element(support_figure(tally)) for tally in drawn},
        models=Counter(each.model for each in results.analyses).most_common(),
        dominant_share=DOMINANT_SHARE,
        dominant_factor=DOMINANT_FACTOR,
    )
