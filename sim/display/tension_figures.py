"""The figure of one flight's cable tensions."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .style import BLUE, PALETTE, VERMILION, Plate, canvas, legend
from .trace import Trace


def tension_plate(trace: Trace) -> Plate:
    """A line for each cable while the colours last, and a band for each beyond that."""
    cables = trace.tension.shape[1]
    if cables <= len(PALETTE):
        return Plate("tensions", "The tension in each cable. At zero it is slack.", _lines(trace))
    caption = f"The least and the greatest tension of the {cables} cables, and below, each one's. At zero it is slack."
    return Plate("tensions", caption, _bands(trace))


def _lines(trace: Trace) -> Figure:
    figure, (axes,) = canvas(1)
    for cable, tension in enumerate(trace.tension.T):
        axes.plot(trace.t, tension, color=PALETTE[cable], label=f"cable {cable + 1}")
    axes.set(xlabel="time (s)", ylabel="tension (N)")
    axes.set_ylim(min(0, axes.get_ylim()[0]), 1.05 * axes.get_ylim()[1])
    legend(figure, [axes])
    return figure


def _bands(trace: Trace) -> Figure:
    figure, (extremes, bands) = canvas(2, sharex=True)
    extremes.plot(trace.t, trace.tension.max(axis=1), color=BLUE, label="greatest")
    extremes.plot(trace.t, trace.tension.min(axis=1), color=VERMILION, label="least")
    extremes.set_ylabel("tension (N)")
    extremes.set_ylim(min(0, extremes.get_ylim()[0]), 1.05 * extremes.get_ylim()[1])
    cables = range(1, trace.tension.shape[1] + 1)
    mesh = bands.pcolormesh(trace.t, cables, trace.tension.T, shading="nearest", cmap="viridis_r", rasterized=True)
    bands.set(xlabel="time (s)", ylabel="cable")
    bands.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    bands.grid(visible=False)
    figure.colorbar(mesh, ax=bands, label="tension (N)", pad=0.02)
    legend(figure, [extremes])
    return figure
