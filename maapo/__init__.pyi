from ._util.errors import MaapoError as MaapoError
from .api import apply_thresholds as apply_thresholds
from .api import find_thresholds as find_thresholds
from .api import segment as segment
from .api import segment_stack as segment_stack
from .core.image import Image as Image
from .fitting import Recipe as Recipe
from .fitting import fit as fit
from .fitting import load_recipe as load_recipe
from .fitting.truth import accuracy as accuracy
from .io import read_image as read_image
from .metrics import fsim as fsim
from .metrics import psnr as psnr
from .metrics import ssim as ssim
from .optimizers import Problem as Problem
from .optimizers import Run as Run
from .optimizers import minimize as minimize
from .pipeline.refinement import refine as refine
from .pipeline.result import Result as Result
from .study_api import StudyResult as StudyResult
from .study_api import benchmark as benchmark
from .study_api import compare as compare
from .thresholding import BandResult as BandResult

__version__: str
