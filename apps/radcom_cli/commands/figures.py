"""Draw every numerical figure of the paper, with its data.

Each figure is NAME.png beside NAME.csv (NAME.npz for a surface), and figures.json sums them up.
The figures use the paper's own waveforms, whatever the waveform options say.
"""

import warnings

from radcom_cli import shared_options, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

OUT = Option("out", values.path, "folder to write", required=True, metavar="DIR")
ONLY = Option(
    "only",
    values.many(values.Kind(str, "TEXT")),
    "draw just these figures: their numbers in the paper, 2 to 13, or their names",
    metavar="FIGURE",
)
PULSES = Option("pulses", values.integer(1, 10**13), "most pulses per error-rate point", 300_000)
ERRORS = Option("errors", values.integer(1, 10**13), "end a point after this many errors", 1000)
SIDELOBE_PULSES = Option(
    "sidelobe_pulses", values.integer(2, 10**6), "pulses per sidelobe distribution", 2000
)
THREADS = Option("threads", values.integer(1, 1024), "threads to use; by default one per core")
OPTIONS = [OUT, ONLY, PULSES, ERRORS, SIDELOBE_PULSES, THREADS]


def run(settings: Settings) -> Result:
    from gnuradio.radcom import plots

    only = [word for item in settings[ONLY] or [] for word in item.split(",") if word]
    names = plots.paper_figure_names(only if settings[ONLY] else None)
    if ignored := [option.flag for option in shared_options.SHAPE if settings.given(option.name)]:
        warnings.warn(f"the paper's figures ignore {', '.join(ignored)}", stacklevel=1)
    out = settings.output_dir(settings[OUT])
    with progress(len(names), "figures") as bar:
        report = plots.save_paper_figures(
            out,
            names,
            pulses=settings[PULSES],
            errors=settings[ERRORS],
            sidelobe_pulses=settings[SIDELOBE_PULSES],
            seed=settings[shared_options.SEED],
            threads=settings[THREADS],
            progress=bar.update_to,
        )
    lines = [
        "Fig. {figure:<3} {picture:<27} {data}".format(**figure)
        for figure in report["figures"].values()
    ]
    return Result(report, "\n".join([*lines, f"Wrote these and figures.json in {out}"]))
