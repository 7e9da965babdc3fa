from ircur.core.decomposition import Decomposition
from ircur.core.solver import decompose
