"""The two protocols, and their linear combinations.

States, operators and actions are one idea, so their modules import each other.
"""

from qualg._linear import actions as actions  # first, since it sets the order of the others
