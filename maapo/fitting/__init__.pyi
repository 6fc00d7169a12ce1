from .fitter import Progress as Progress
from .fitter import fit as fit
from .recipe import Recipe as Recipe
from .recipe import load_recipe as load_recipe
