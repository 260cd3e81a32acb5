from .data import datasets as datasets
from .data.read import read_data as read_data
from .errors import EstimationWarning as EstimationWarning
from .errors import InputError as InputError
from .errors import InputNotice as InputNotice
from .markov.specification import Chain as Chain
from .results.bands import Bands as Bands
from .results.comparison import Comparison as Comparison
from .results.comparison import compare as compare
from .results.fit import Fit as Fit
from .results.storage import load_fit as load_fit
from .results.studies import fit_all as fit_all

__version__: str
