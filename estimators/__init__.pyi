from .heart.detector import r_peaks as r_peaks
from .information.multiscale import multiscale_entropy as multiscale_entropy
from .information.ordinal import permutation_entropy as permutation_entropy
from .information.ordinal import renyi_permutation_entropy as renyi_permutation_entropy
from .information.ordinal import tsallis_permutation_entropy as tsallis_permutation_entropy
from .information.regularity import approximate_entropy as approximate_entropy
from .information.regularity import fuzzy_entropy as fuzzy_entropy
from .information.regularity import sample_entropy as sample_entropy
