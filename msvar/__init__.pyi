from .api.fit import MSVARFit as MSVARFit
from .api.log_scores import out_of_sample as out_of_sample
from .api.selection import prior_sensitivity as prior_sensitivity
from .api.selection import select as select
from .api.specification import MSVAR as MSVAR
from .api.specification import Chain as Chain
from .specification.signs import Sign as Sign
