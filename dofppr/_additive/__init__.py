"""A sum of terms, one for each column of a table. `backfitting.py` shows the flow."""

from .backfitting import fit_terms
from .reading import features_in
from .terms import Additive, Term, name_level
from .views import html_of_terms, summary_of_terms
