from .api import Results as Results
from .api import analyze as analyze
