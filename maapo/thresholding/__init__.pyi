from .band_search import BandResult as BandResult
from .band_search import BandSearch as BandSearch
from .band_search import assess as assess
from .band_search import solve as solve
