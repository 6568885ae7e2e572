# The whole public API. `__init__.py` reads this list, and imports each name on its first use.
# A name is public as `import x as x`, or by an assignment if its module calls it otherwise.

from . import data as data
from .astrocyte.rate_from_bold import RateEstimate as RateEstimate
from .astrocyte.rate_from_bold import firing_rate as firing_rate
from .catalog import list_entries
from .errors import BuildError as BuildError
from .errors import CancelledError as CancelledError
from .errors import InputError as InputError
from .errors import NvcWarning as NvcWarning
from .errors import SimulationError as SimulationError
from .first_run import demo as demo
from .monitor.online import BoldMonitor as BoldMonitor
from .monitor.recorded import bold as bold
from .papers.redraw import Figures as Figures
from .papers.redraw import figures as figures
from .plotting.fits import draw_simulation as draw_simulation
from .plotting.priors import draw_prior as draw_prior
from .plotting.style import save_figure as save_figure
from .reporting.page import report as report
from .studies.describe import show as show
from .studies.simulation import simulate as simulate
from .support.progress import Job as Job
from .support.progress import Progress as Progress
from .transfer.drawing import draw_tf as draw_tf
from .transfer.estimation import tf as tf
from .transfer.preview import TfPreview as TfPreview
from .transfer.preview import preview_tf as preview_tf
from .transfer.results import TransferFunction as TransferFunction
from .transfer.storage import open_tf as open_tf
from .transfer.storage import save_tf as save_tf
from .webapp import app as app
from .widgets import tf_window as tf_window
from .workflows.check import Check as Check
from .workflows.check import check as check
from .workflows.compare.ranking import Comparison as Comparison
from .workflows.compare.ranking import compare as compare
from .workflows.contributions.shares import Contributions as Contributions
from .workflows.contributions.shares import contributions as contributions
from .workflows.deconvolve.neural_input import deconvolve as deconvolve
from .workflows.deconvolve.result import Deconvolution as Deconvolution
from .workflows.deconvolve.result import open_deconvolution as open_deconvolution
from .workflows.design.ranking import design as design
from .workflows.design.result import Designs as Designs
from .workflows.design.result import open_design as open_design
from .workflows.export.formats import export as export
from .workflows.fit.search import fit as fit
from .workflows.group.command import group as group
from .workflows.group.result import Group as Group
from .workflows.group.result import open_group as open_group
from .workflows.new.creation import NewStudy as NewStudy
from .workflows.new.creation import new as new
from .workflows.predict.prediction import Prediction as Prediction
from .workflows.predict.prediction import predict as predict
from .workflows.profile.intervals import Profiles as Profiles
from .workflows.profile.profiling import profile as profile
from .workflows.runs.run import Run as Run
from .workflows.runs.run import open_run as open_run
from .workflows.sample.chains import sample as sample
from .workflows.sample.samples import Samples as Samples
from .workflows.voxelwise.every_series import fit_every_series
from .workflows.voxelwise.folder import Map as Map
from .workflows.voxelwise.group_folder import GroupMap as GroupMap
from .workflows.voxelwise.group_folder import open_map as open_map

list = list_entries
map = fit_every_series

__version__: str
