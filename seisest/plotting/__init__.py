"""Pictures of sections, spectra, searches and comparisons, drawn with matplotlib."""

from seisest.plotting._comparison import plot_scores, plot_sweep
from seisest.plotting._cubes import plot_cube
from seisest.plotting._overview import plot_overview, plot_twin
from seisest.plotting._sections import plot_difference, plot_section, plot_wiggles
from seisest.plotting._spectra import plot_spectra
from seisest.plotting._time_frequency import plot_time_frequency
from seisest.plotting._tuning import plot_history, plot_importance
from seisest.plotting._velocity import plot_line_analysis, plot_velocity_analysis
from seisest.plotting._wavelets import plot_wavelet
from seisest.plotting._wells import plot_tie

__all__ = [
    "plot_cube",
    "plot_difference",
    "plot_history",
    "plot_importance",
    "plot_line_analysis",
    "plot_overview",
    "plot_scores",
    "plot_section",
    "plot_spectra",
    "plot_sweep",
    "plot_tie",
    "plot_time_frequency",
    "plot_twin",
    "plot_velocity_analysis",
    "plot_wavelet",
    "plot_wiggles",
]
